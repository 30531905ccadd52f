cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Graph
from ggp._kernel.journal cimport Journal
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Combination:
    cdef Memory memory
    cdef Box box
    cdef Graph graph
    cdef Journal journal
    cdef double* weight
    cdef double* size
    cdef double* side
    cdef int* cleared
    cdef int goal
    cdef double sign, constant, constant_size, error
    cdef readonly double bound, fact
    cdef void begin(self, int goal, double sign, double constant) noexcept
    cdef bint record(self, double proved, const int* cleared, const double* value)
    cdef bint is_spare(self, int j) noexcept
    cdef void add(self, const Row* row, double multiplier) noexcept
    cdef void add_term(self, int j, double weight) noexcept
    cdef void rely_for_cut(self, const Row* row) noexcept
    cdef void rely_for_corner(self, int j, double corner) noexcept
    cdef double least(self, int j, double lower, double upper) noexcept
    cdef double evaluate(self, const int* cleared, const double* value) noexcept
    cdef double rely_for_columns(self, double slack) noexcept
    cdef bint tighten(self, double room) noexcept
