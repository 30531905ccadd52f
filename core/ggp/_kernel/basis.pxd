cimport cython

from ggp._kernel.common cimport Row
from ggp._kernel.factors cimport Factors
from ggp._kernel.graph cimport Sums
from ggp._kernel.memory cimport Memory
from ggp._kernel.watch cimport Watch

@cython.final
cdef class Basis:
    cdef Memory memory
    cdef Sums sums
    cdef Watch watch
    cdef int n, support_count, age
    cdef Row* rows
    cdef Row* spare
    cdef bint sparse
    cdef double* inverse
    cdef Factors factors
    cdef double* weight
    cdef double* weight_size
    cdef double* result
    cdef double* result_size
    cdef int* listed
    cdef double* scale
    cdef double* alpha
    cdef double* alpha_size
    cdef int* support
    cdef double* direction
    cdef double work
    cdef void reset(self) noexcept nogil
    cdef void set_unit(self, int j, const Row* row) noexcept nogil
    cdef void factor(self, const Row* rows) noexcept nogil
    cdef void anchor(self, int k, int j) noexcept nogil
    cdef double effort(self) noexcept nogil
    cdef void factor_sparse(self) noexcept nogil
    cdef int expand(self, const Row* row) noexcept nogil
    cdef int gather(self, int j, double weight, int count) noexcept nogil
    cdef double* line(self, int j) noexcept nogil
    cdef void absorb(self, const double* weights, double* multipliers) noexcept nogil
    cdef void correct(self, double* value, const double* residuals, int count) noexcept nogil
    cdef void accumulate(self, int j, double weight) noexcept nogil
    cdef void express(self, const Row* row) noexcept nogil
    cdef void edge(self, int k) noexcept nogil
    cdef void pivot(self, int k, const Row* row) noexcept nogil
    cdef void copy(self, Basis other) noexcept nogil

cdef double row_norm(const Row* row, const double* scale) noexcept nogil
