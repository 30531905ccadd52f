cimport cython

from ggp._kernel.common cimport Link
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.watch cimport Watch

@cython.final
cdef class Box:
    cdef Memory memory
    cdef Graph graph
    cdef readonly Watch watch
    cdef double* lower
    cdef double* upper
    cdef int* dirty
    cdef int pending
    cdef double work, shrinkage
    cdef bint narrow(self, int j, double lower, double upper) noexcept nogil
    cdef void touch(self, int j) noexcept nogil
    cdef void mark_all(self, bint dirty) noexcept nogil
    cpdef bint propagate(self) noexcept nogil
    cdef bint revise_sum(self, int j) noexcept nogil
    cdef bint revise_link(self, const Link* link) noexcept nogil
    cdef bint divide(self, int target, int w, int divisor) noexcept nogil

cdef (double, double) quotient(double least, double most, double near, double far) noexcept nogil
cdef double outward(double lower) noexcept nogil
