cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Link
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.tape cimport Tape

@cython.final
cdef class Plane:
    cdef Memory memory
    cdef Graph graph
    cdef Box box
    cdef Tape tape
    cdef double* weight
    cdef double* influence
    cdef double* lower
    cdef double* upper
    cdef double constant, error
    cdef bint sweep(self) noexcept nogil
    cdef void substitute(self) noexcept nogil
    cdef void add(self, double term) noexcept nogil
    cdef void push(self, int j, double weight, double influence) noexcept nogil
    cdef (double, double, double) facet(self, const Link* link, double sign) noexcept nogil
