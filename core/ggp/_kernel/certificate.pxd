cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Sums
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Certificate:
    cdef Memory memory
    cdef Box box
    cdef Sums sums
    cdef double* weight
    cdef double* size
    cdef double* side_weight
    cdef int* cleared
    cdef double constant, constant_size, error, work
    cdef void begin(self, int column, double sign) noexcept nogil
    cdef void add_term(self, int j, double weight) noexcept nogil
    cdef void add_side(self, int j, double weight) noexcept nogil
    cdef void add(self, const Row* row, double multiplier) noexcept nogil
    cdef void add_doubt(self, const Row* row, double radius) noexcept nogil
    cdef double bound(self, bint sparing) noexcept nogil
    cdef double least(self, int j) noexcept nogil
    cdef bint has_open_part(self, int j) noexcept nogil
    cpdef bint tighten(self, double room) noexcept nogil
