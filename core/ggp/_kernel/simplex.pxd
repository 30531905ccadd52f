cimport cython

from ggp._kernel.basis cimport Basis
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Sums
from ggp._kernel.memory cimport Memory
from ggp._kernel.motion cimport Motion
from ggp._kernel.pool cimport Pool

# A constraint in the way of a move: a column's range, or the cut ~place
cdef struct Stop:
    int place
    double slack, rate

@cython.final
cdef class Simplex:
    cdef Memory memory
    cdef Sums sums
    cdef Pool pool
    cdef Basis basis
    cdef Motion motion
    cdef int n, objective, goal, normed
    cdef readonly long long pivots
    cdef double sense, dual_tolerance, reach, work
    cdef unsigned int random
    cdef double* lower
    cdef double* upper
    cdef double* value
    cdef double* scale
    cdef double* dual
    cdef double* scratch
    cdef Stop* stops
    cdef Row entering
    cdef void attach(self, double* lower, double* upper) noexcept nogil
    cdef double effort(self) noexcept nogil
    cdef void take_in_cuts(self) noexcept nogil
    cdef bint find_among_suspects(self) noexcept nogil
    cdef void rescale(self) noexcept nogil
    cdef void start_cold(self, bint at_bounds) noexcept nogil
    cdef void start_from(self, const Row* rows) noexcept nogil
    cdef void follow_box(self) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef void aim(self, int column, double sense) noexcept nogil
    cdef int solve(self, int limit) noexcept nogil
    cdef int run_dual(self, int limit) noexcept nogil
    cdef int run_primal(self, int limit) noexcept nogil
    cdef double tolerance(self, int j) noexcept nogil
    cdef double row_tolerance(self, const Row* row) noexcept nogil
    cdef void enter_bound(self, int j, double sign) noexcept nogil
    cdef bint find_violated(self) noexcept nogil
    cdef int dual_ratio(self) noexcept nogil
    cdef bint primal_ratio(self, double sign) noexcept nogil
    cdef void exchange(self, int k, double overshoot, double theta) noexcept nogil
