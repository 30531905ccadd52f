cimport cython

from ggp._kernel.common cimport Link, Row

@cython.final
cdef class Memory:
    cdef list blocks
    cdef void* allocate(self, Py_ssize_t size) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef int* ints(self, Py_ssize_t count) except NULL
    cdef Row* rows(self, Py_ssize_t count) except NULL
    cdef Link* links(self, Py_ssize_t count) except NULL
    cdef double* copy_doubles(self, values) except NULL
    cdef int* copy_ints(self, values) except NULL

cdef int load(double* target, Py_ssize_t count, values) except -1
cdef dump(const double* source, Py_ssize_t count)
