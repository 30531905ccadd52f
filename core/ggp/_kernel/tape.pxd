cimport cython

from ggp._kernel.common cimport Link
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Tape:
    cdef Memory memory
    cdef Graph graph
    cdef int length, row_count, found_count, pending
    cdef int* order
    cdef int* position
    cdef int* rows
    cdef int* found
    cdef int* seen
    cdef int* queue
    cdef double* value
    cdef double* adjoint
    cdef double* floor
    cdef bint outside
    cdef double work
    cdef bint evaluate(self, const double* x) noexcept nogil
    cdef double argument(self, const Link* link) noexcept nogil
    cdef double size(self, int i) noexcept nogil
    cdef double yardstick(self, int i, double side) noexcept nogil
    cdef void set_floors(self) noexcept nogil
    cdef double inner_size(self, int j, int depth) noexcept nogil
    cdef double violation(self) noexcept nogil
    cdef void spread(self, int j, double weight) noexcept nogil
    cdef int differentiate(self, int column, int* index, double* slope) noexcept nogil
    cdef int latest(self) noexcept nogil
