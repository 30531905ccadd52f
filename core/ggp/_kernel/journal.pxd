cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.memory cimport Memory

cdef enum:
    HEAD = 7  # numbers at the start of a record

cdef enum:  # kinds of record
    BY_SUM, BY_LINK, BY_MULTIPLIERS, BY_SPLIT

@cython.final
cdef class Journal:
    cdef Memory memory
    cdef Box box
    cdef int size, target_count, premise_count, number_count
    cdef double* reason
    cdef double* base
    cdef double* base_reason
    cdef double* targets
    cdef double* premises
    cdef double* numbers
    cdef int* listed
    cdef bytearray records
    cdef Py_ssize_t length
    cdef readonly double facts, closing
    cdef double end(self, int slot) noexcept
    cdef void rely(self, int slot, bint on_base) noexcept
    cdef void note(self, double number) noexcept
    cdef double conclude(self, int j) noexcept
    cdef bint narrow(self, int slot, double value) noexcept
    cdef void commit(self, int kind, int first, int second)
