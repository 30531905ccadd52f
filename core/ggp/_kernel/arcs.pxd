cdef double value(int op, double x) noexcept nogil
cdef double slope(int op, double x) noexcept nogil
cdef double bend(int op, double x) noexcept nogil
cdef int curvature(int op, double lower, double upper) noexcept nogil
cdef (double, double) inside(int op, double lower, double upper) noexcept nogil
cdef (double, double) image(int op, double lower, double upper) noexcept nogil
cdef double inverse(int op, double w) noexcept nogil
cdef (double, double) preimage(int op, double least, double most) noexcept nogil
cdef (double, double) jump_support(int op, double sign, double lower, double upper, double x) noexcept nogil
