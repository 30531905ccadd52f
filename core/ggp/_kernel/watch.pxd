cimport cython

@cython.final
cdef class Watch:
    cdef public double deadline
    cdef double next_poll
    cdef bint halted
    cdef object stopped, error
    cdef bint expired(self) noexcept nogil
    cdef void poll(self) noexcept with gil
    cpdef object guarded(self, object function, object arguments, object fallback)
