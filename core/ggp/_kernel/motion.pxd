cimport cython

from ggp._kernel.graph cimport Sums
from ggp._kernel.memory cimport Memory
from ggp._kernel.pool cimport Pool

@cython.final
cdef class Motion:
    cdef Memory memory
    cdef Sums sums
    cdef Pool pool
    cdef bint sparse
    cdef int column_count, cut_count, suspect_count
    cdef int* columns
    cdef int* cuts
    cdef int* suspects
    cdef int* suspected
    cdef int* stirred
    cdef int* sum_start
    cdef int* sum_of
    cdef int* entry_of
    cdef int* last_use
    cdef int* earlier_use
    cdef double* size
    cdef double* reach
    cdef double work
    cdef void index_cuts(self, int first) noexcept nogil
    cdef void suspect_all(self, const double* scale) noexcept nogil
    cdef void follow(self, double* direction) noexcept nogil
    cdef void follow_all(self, double* direction) noexcept nogil
    cdef void suspect_moved(self, const double* direction, double growth) noexcept nogil
    cdef void suspect(self, int c, double reach) noexcept nogil
