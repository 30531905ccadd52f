cimport cython

from ggp._kernel.memory cimport Memory

@cython.final
cdef class Transcript:
    cdef Memory memory
    cdef Py_ssize_t facts
    cdef char* needed
    cdef list columns, links
    cdef object column(self, double position)
    cdef list step(self, const double* record, list targets)
    cdef list multipliers(self, const double* numbers, Py_ssize_t count, list targets)
