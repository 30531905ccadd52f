cimport cython

from ggp._kernel.memory cimport Memory

@cython.final
cdef class Vectors:
    cdef Memory memory
    cdef int count, used, capacity
    cdef int* start
    cdef int* index
    cdef double* value
    cdef void clear(self) noexcept nogil
    cdef bint reserve(self, int entries) noexcept nogil
    cdef void put(self, int place, double value) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef bint copy(self, Vectors other) noexcept nogil
    cdef bint transpose(self, Vectors other, const int* labels) noexcept nogil
    cdef void scatter(self, int v, double factor, double* target, double* size) noexcept nogil
    cdef double remainder(self, int v, double total, const double* source) noexcept nogil

cdef extern from *:
    # A difference this much smaller than its terms is rounding noise. Zeroing it keeps vectors sparse.
    double CANCELLED "1e-13"
