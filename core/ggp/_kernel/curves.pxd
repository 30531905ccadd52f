cdef enum:
    CONCAVE = -1
    MIXED = 0
    CONVEX = 1

cpdef double value(int op, double p, double x) noexcept nogil
cpdef double slope(int op, double p, double x) noexcept nogil
cpdef int curvature(int op, double p, double lower, double upper) noexcept nogil
cpdef (double, double) image(int op, double p, double lower, double upper) noexcept nogil
cpdef (double, double) preimage(int op, double p, double lower, double upper, double least, double most) noexcept nogil
cpdef (double, double) support(int op, double p, double sign, double lower, double upper, double x) noexcept nogil
cpdef (double, double) tangent(int op, double p, double sign, double x) noexcept nogil

cdef double power(double x, double p) noexcept nogil
cdef bint is_odd(double p) noexcept nogil
cdef double effort(int op) noexcept nogil
cdef (double, double) power_image(double p, double lower, double upper) noexcept nogil
cdef (double, double) power_preimage(double p, double lower, double upper, double least, double most) noexcept nogil
cdef double softplus_inverse(double w, double outward) noexcept nogil
cdef double shave(int op, double end, double other, double least, double most) noexcept nogil
cdef (double, double) chord(int op, double p, double sign, double lower, double upper) noexcept nogil
cdef double gap_at(int op, double p, double sign, double s, double x) noexcept nogil
cdef (double, double) lowest(int op, double p, double sign, double s, double lower, double upper) noexcept nogil
cdef (double, double) across_inflection(int op, double sign, double lower, double upper, double x) noexcept nogil
cdef bint clears(int op, double sign, double x, double end) noexcept nogil
