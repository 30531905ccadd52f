cimport cython

from ggp._kernel.graph cimport Graph, Sums
from ggp._kernel.memory cimport Memory
from ggp._kernel.simplex cimport Simplex
from ggp._kernel.tape cimport Tape
from ggp._kernel.watch cimport Watch

@cython.final
cdef class Descent:
    cdef Memory memory
    cdef Graph graph
    cdef Tape tape
    cdef Watch watch
    cdef Sums sums
    cdef Simplex simplex
    cdef int n, width, attempts
    cdef double* miss_scale
    cdef double* lower
    cdef double* upper
    cdef double* low
    cdef double* high
    cdef double* x
    cdef double* previous
    cdef double* move
    cdef double* radius
    cdef double* best
    cdef double* unit
    cdef double* span
    cdef double until
    cdef double* solution
    cdef public bint stepping
    cdef public double target, precision, tolerance, small, enough
    cdef public bint found
    cdef double work(self) noexcept nogil
    cdef void place(self, const double* point) noexcept nogil
    cdef bint try_point(self, const double* point) noexcept nogil
    cdef bint record(self) noexcept nogil
    cdef bint descend(self, const double* point, int iterations) noexcept nogil
    cdef bint is_over(self) noexcept nogil
    cdef void repair(self, double before) noexcept nogil
    cdef double step(self, bint optimise, bint warm) noexcept nogil
    cdef void linearise(self, bint optimise) noexcept nogil
    cdef bint solve(self, bint warm) noexcept nogil
    cdef int cost_end(self) noexcept nogil
    cdef double left_over(self) noexcept nogil
