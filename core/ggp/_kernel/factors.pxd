cimport cython

from ggp._kernel.memory cimport Memory
from ggp._kernel.vectors cimport Vectors

@cython.final
cdef class Factors:
    cdef Memory memory
    cdef int n, steps, first_lower, first_filling, heap_count
    cdef Vectors matrix, lower, upper, updates
    cdef int* column
    cdef int* row
    cdef double* diagonal
    cdef int* replaced
    cdef double* replaced_weight
    cdef int* step_of
    cdef int* length
    cdef int* uses
    cdef int* stack
    cdef int* heap
    cdef int* touched
    cdef int* seen
    cdef Vectors users, lower_by_column, upper_by_column
    cdef double* side_size
    cdef double* x_size
    cdef double* entry
    cdef double* entry_size
    cdef double work, factoring_work, update_work
    cdef void reset(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef bint factor(self, const double* scale) noexcept nogil
    cdef bint transpose(self) noexcept nogil
    cdef void take_short_rows(self) noexcept nogil
    cdef void take_lone_columns(self) noexcept nogil
    cdef void take(self, int k, int j) noexcept nogil
    cdef int sort_the_rest(self) noexcept nogil
    cdef bint eliminate(self, int k, const double* scale) noexcept nogil
    cdef int reach(self, int j, int count) noexcept nogil
    cdef int earliest(self) noexcept nogil
    cdef void add_step(self, int k, int j, double pivot) noexcept nogil
    cdef void express(self, double* weight, double* size, double* alpha, double* alpha_size) noexcept nogil
    cdef void solve(self, double* side, double* x) noexcept nogil
    cdef bint update(self, int k, const double* alpha, const int* support, int count) noexcept nogil
    cdef bint copy(self, Factors other) noexcept nogil
