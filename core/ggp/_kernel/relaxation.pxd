cimport cython

from ggp._kernel.basis cimport Basis
from ggp._kernel.box cimport Box
from ggp._kernel.certificate cimport Certificate
from ggp._kernel.envelope cimport Envelope
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.repair cimport Repair
from ggp._kernel.simplex cimport Simplex

@cython.final
cdef class LinearRelaxation:
    cdef Memory memory
    cdef Graph graph
    cdef Box box
    cdef readonly Envelope envelope
    cdef readonly Certificate certificate
    cdef readonly Repair repair
    cdef readonly Simplex simplex
    cdef Basis saved
    cdef double* saved_value
    cdef double* trial
    cdef int* wanted
    cdef int* strained
    cdef int limit
    cdef bint warm, hasty
    cdef public bint proving
    cdef readonly double bound
    cdef public double precision
    cpdef double work(self) noexcept nogil
    cpdef int solve(self, int rounds) noexcept nogil
    cdef int refine(self, int rounds) noexcept nogil
    cdef bint cut_ray(self, int attempt) noexcept nogil
    cdef bint ray_is_proof(self) noexcept nogil
    cdef double certify(self, const double* multipliers, double wanted, bint last) noexcept nogil
    cdef void improve(self, double* multipliers) noexcept nogil
    cdef double prove(self) noexcept nogil
    cdef void read_prices(self, double* price) noexcept nogil
    cpdef bint tighten_by_optimising(self, double budget) noexcept nogil
    cdef void note_attained(self) noexcept nogil
    cdef void save(self) noexcept nogil
    cdef void restore(self) noexcept nogil
    cdef void want(self, int j) noexcept nogil
    cdef void mark_strained(self) noexcept nogil
    cpdef void want_all(self) noexcept nogil
