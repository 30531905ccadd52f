cimport cython

from ggp._kernel.memory cimport Memory
from ggp._kernel.walk cimport Walk
from ggp._kernel.watch cimport Watch

@cython.final
cdef class Annealing:
    cdef Memory memory
    cdef Walk walk
    cdef Watch watch
    cdef int n, free_count, choice
    cdef int* free
    cdef int* start
    cdef int* members
    cdef double* slope
    cdef double* unit
    cdef double* low
    cdef double* high
    cdef double* best
    cdef double* held_until
    cdef double clock, typical, least, chosen_value
    cdef unsigned long long random
    cpdef double work(self) noexcept nogil
    cdef double uniform(self) noexcept nogil
    cdef int below(self, int count) noexcept nogil
    cdef bint mend(self, double until) noexcept nogil
    cdef void cool(self, double until) noexcept nogil
    cdef void try_chain(self, double temperature) noexcept nogil
    cdef double choose(self, int row, int most) noexcept nogil
    cdef void record(self) noexcept nogil
