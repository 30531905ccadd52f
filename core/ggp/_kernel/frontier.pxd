cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory

# Followed in memory by `width` lower and `width` upper ends, and unless `lean`, by `row_count` rows of a basis.
cdef struct Node:
    double bound, unit, parent
    unsigned long long marks[2]
    int depth, column, side, row_count, lean, visits, width

@cython.final
cdef class Frontier:
    cdef Memory memory
    cdef Graph graph
    cdef Box box
    cdef Node** heap
    cdef int* kept
    cdef int* place
    cdef int kept_count
    cdef double* root_lower
    cdef double* root_upper
    cdef Py_ssize_t capacity, pops
    cdef double least
    cdef readonly Py_ssize_t count
    cdef readonly double bytes
    cdef public double roomy, tight
    cdef readonly bint depth_first
    cdef Py_ssize_t node_size(self, const Node* node) noexcept nogil
    cdef void mark(self, Node* node, int column) noexcept nogil
    cdef bint keeps(self, const Node* node, int k) noexcept nogil
    cdef void make_lean(self, Node* head) noexcept nogil
    cdef void gather(self, Node* node, const double* lower, const double* upper) noexcept nogil
    cdef bint before(self, const Node* a, const Node* b) noexcept nogil
    cdef void sink(self, Py_ssize_t place, Node* node) noexcept nogil
    cdef bint push(self, Node* head, const Row* rows) noexcept nogil
    cdef Node* allocate(self, const Node* shape) noexcept nogil
    cdef Py_ssize_t copy(self, const Node* node, Node* target, bint lean) noexcept nogil
    cdef void insert(self, Node* node) noexcept nogil
    cdef void go_depth_first(self, bint depth_first) noexcept nogil
    cdef Node* pop(self) noexcept nogil
    cdef const Row* unpack(self, const Node* node) noexcept nogil
    cdef void release(self, Node* node) noexcept nogil
    cdef void set_root(self) noexcept nogil
    cpdef double bound(self) noexcept nogil
