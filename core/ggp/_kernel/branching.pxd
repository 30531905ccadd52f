cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Branching:
    cdef Memory memory
    cdef Graph graph
    cdef Box box
    cdef double* root_width
    cdef double* price
    cdef double* miss
    cdef double* blame
    cdef double* gain
    cdef double* trials
    cdef double* mean_gain
    cdef double* mean_trials
    cdef double* probes
    cdef double* score
    cdef int* kinked
    cdef int* ratio
    cdef int* candidates
    cdef int count
    cdef bint fractional
    cdef readonly object pseudocosts
    cdef public double next_fade
    cdef void measure_root(self) noexcept nogil
    cdef double spread(self, int j) noexcept nogil
    cdef double openness(self, int j) noexcept nogil
    cdef bint splittable(self, int j) noexcept nogil
    cdef void rank(self, const double* value) noexcept nogil
    cdef void rank_blind(self) noexcept nogil
    cdef void blame_links(self, const double* value) noexcept nogil
    cdef void pass_down(self) noexcept nogil
    cdef void nominate(self, int j, double score) noexcept nogil
    cdef double unit(self, int j, int side, const double* value) noexcept nogil
    cdef double estimate(self, int j, int side, const double* value) noexcept nogil
    cdef void learn(self, int j, int side, double unit, double gain) noexcept nogil
    cpdef void age(self, double nodes) noexcept nogil
    cdef double middle(self, int j) noexcept nogil
    cdef (double, double) split(self, int j, double x) noexcept nogil
    cdef double share(self, int j) noexcept nogil

cdef double angle(double ratio) noexcept nogil
