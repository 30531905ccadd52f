cpdef double value(int op, double p, double a, double b) noexcept nogil
cpdef (double, double) image(int op, double p, double al, double au, double bl, double bu) noexcept nogil
cpdef (double, double) support(int op, double p, double a, double b) noexcept nogil

cdef (double, double) rate_image(double al, double au, double bl, double bu) noexcept nogil
