cimport cython

from ggp._kernel.memory cimport Memory

# An end of a column's range, constant + slope * x[column], and how far the point is from it
cdef struct End:
    double constant, slope, distance
    int column

@cython.final
cdef class Rounding:
    cdef Memory memory
    cdef int n, row_count, count
    cdef int* start
    cdef int* index
    cdef int* column_start
    cdef int* column_index
    cdef int* whole
    cdef int* from_top
    cdef int* used
    cdef int* listed
    cdef int* added
    cdef double* entry
    cdef double* column_entry
    cdef double* sides
    cdef double* slack
    cdef double* lower
    cdef double* upper
    cdef double* reach
    cdef double* point
    cdef double* weight
    cdef double* shifted
    cdef double* cut
    cdef End* ends
    cdef double side, size, room, substituted_size, rest, rest_norm
    cpdef separate(self, int first)
    cdef void note(self, int j) noexcept nogil
    cdef void add_row(self, int i, double multiplier, int mark) noexcept nogil
    cdef bint eliminate(self, int mark) noexcept nogil
    cdef void substitute(self) noexcept nogil
    cdef bint is_kept(self, int j) noexcept nogil
    cdef bint is_inside(self, int j) noexcept nogil
    cdef void flip(self, int j) noexcept nogil
    cdef double violation(self, double divisor) noexcept nogil
    cdef double best_divisor(self) noexcept nogil
    cdef finish(self, double divisor)

cdef double rounded(double a, double fraction) noexcept nogil
