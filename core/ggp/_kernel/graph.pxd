cimport cython

from ggp._kernel.common cimport Link
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Sums:
    cdef Memory memory
    cdef int real, size
    cdef int* start
    cdef int* index
    cdef double* coefficient
    cdef double* offset
    cdef double* origin
    cdef bint shifted
    cdef double extent(self, int j, const double* value) noexcept nogil
    cdef double at(self, int j, const double* value) noexcept nogil
    cdef double magnitude(self, int j, const double* value) noexcept nogil
    cdef void fill(self, double* value) noexcept nogil

@cython.final
cdef class Graph:
    cdef Memory memory
    cdef Sums sums
    cdef int variables, real, size, link_count, step_count, objective
    cdef Link* links
    cdef int* definer
    cdef int* flags
    cdef int* steps
    cdef int* user_start
    cdef int* users
    cdef double* lower
    cdef double* upper
    cdef int index_users(self) except -1

cdef double link_value(const Link* link, const double* value) noexcept nogil
