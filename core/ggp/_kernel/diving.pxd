cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.relaxation cimport LinearRelaxation

cdef enum:
    LEVELS = 12  # that a dive can go back
    NEAREST = 0
    UPWARD = 1
    GUIDED = 2
    RANDOM = 3

@cython.final
cdef class Diving:
    cdef Memory memory
    cdef Graph graph
    cdef readonly Box box
    cdef readonly LinearRelaxation linear
    cdef double* ranges
    cdef Row* rows
    cdef double* guide
    cdef int* column
    cdef double* other
    cdef int* rounded_up
    cdef int top, depth, fractional
    cdef bint has_root
    cdef unsigned int random
    cdef double copying
    cpdef double work(self) noexcept nogil
    cdef bint descend(self, int rule, double until) noexcept nogil
    cdef int choose(self, int rule) noexcept nogil
    cdef bint step(self, int j, double end, bint up) noexcept nogil
    cdef bint step_far(self, int rule, int count) noexcept nogil
    cdef void go_back(self, int level) noexcept nogil
    cdef bint is_solved(self, int rounds) noexcept nogil
    cdef void save(self, int level) noexcept nogil
    cdef void restore(self, int level) noexcept nogil
    cdef double uniform(self) noexcept nogil
