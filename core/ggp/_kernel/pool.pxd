cimport cython

from ggp._kernel.common cimport Row
from ggp._kernel.memory cimport Memory

@cython.final
cdef class Pool:
    cdef Memory memory
    cdef Row* rows
    cdef int count, capacity
    cdef bint add(self, const Row* row) noexcept nogil
