cimport cython

from ggp._kernel.basis cimport Basis
from ggp._kernel.box cimport Box
from ggp._kernel.certificate cimport Certificate
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Sums
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Repair:
    cdef Memory memory
    cdef Basis basis
    cdef Certificate certificate
    cdef Box box
    cdef Sums sums
    cdef public object exact
    cdef int n, column, count
    cdef double sign, residual, credit, work
    cdef const Row* first
    cdef double* multipliers
    cdef double* radius
    cdef double* scale
    cdef double* excess
    cdef double* entry
    cdef double* entry_size
    cdef int* open
    cdef int* used
    cdef void assemble(self) noexcept nogil
    cdef double bound(self, double wanted, bint last) noexcept nogil
    cdef bint find_open(self) noexcept nogil
    cdef bint has_far_column(self) noexcept nogil
    cdef bint enclose(self) noexcept nogil
    cdef void accumulate(self, int j, double weight) noexcept nogil
    cdef double call_exact(self) noexcept with gil
