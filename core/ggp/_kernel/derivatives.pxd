cimport cython

from ggp._kernel.common cimport Link
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Derivatives:
    cdef Memory memory
    cdef Graph graph
    cdef readonly int unknowns
    cdef readonly double work
    cdef readonly list stood_for
    cdef int length, nodes, used, terms, free
    cdef object pattern
    cdef int* order
    cdef int* source
    cdef int* first
    cdef int* last
    cdef int* index
    cdef int* mark
    cdef int* left
    cdef int* right
    cdef int* flat
    cdef int* holder_start
    cdef int* holder_term
    cdef int* holder_entry
    cdef int* other
    cdef int* row_start
    cdef int* row_index
    cdef double* value
    cdef double* slope
    cdef double* adjoint
    cdef double* by_left
    cdef double* by_right
    cdef double* anchor
    cdef double* weight
    cdef double* dense
    cdef int reserve(self, int count) except -1
    cdef int add_unknown(self, int node) except -1
    cdef int merge(self, int j, int node) except -1
    cdef int argument(self, int column, int widest, dict stand_ins) except -1
    cdef void apply(self, int j) noexcept nogil
    cdef void scatter(self, int node, double factor) noexcept nogil

cdef double bend(int op, double p, double x) noexcept nogil
