cimport cython

from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.tape cimport Tape

@cython.final
cdef class Walk:
    cdef Memory memory
    cdef Tape tape
    cdef Graph graph
    cdef int* start
    cdef int* readers
    cdef double* coefficient
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef double* price
    cdef double* priced_from
    cdef double* priced_to
    cdef double* weight
    cdef int* violated
    cdef int* place
    cdef int* changed
    cdef double* earlier
    cdef int violated_count, length, capacity
    cdef double cost, penalty, work
    cdef bint restart(self, const double* x) noexcept nogil
    cdef double miss(self, int j, double value) noexcept nogil
    cdef bint move(self, int j, double value, int depth) noexcept nogil
    cdef void undo(self, int length) noexcept nogil
    cdef void assign(self, int j, double value) noexcept nogil
