cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.branching cimport Branching
from ggp._kernel.memory cimport Memory
from ggp._kernel.relaxation cimport LinearRelaxation

@cython.final
cdef class Probing:
    cdef Memory memory
    cdef Box box
    cdef Branching branching
    cdef LinearRelaxation linear
    cdef int size, choice
    cdef double* lower
    cdef double* upper
    cdef double* hull_lower
    cdef double* hull_upper
    cdef double bound
    cdef double bounds[2]
    cdef double chosen[2]
    cdef double cut[2]
    cdef bint choose(self, const double* value, double bound, int most) noexcept nogil
    cdef bint probe(self, int j, double left, double right) noexcept nogil

cdef double gained(double before, double after, double cutoff, bint relative) noexcept nogil
