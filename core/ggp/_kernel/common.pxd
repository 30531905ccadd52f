# Types and helpers that every kernel module shares.

from libc.math cimport INFINITY, fabs

cdef extern from *:
    """
    #include <time.h>
    static inline double ggp_clock(void) {
        struct timespec t;
    #ifdef CLOCK_MONOTONIC
        clock_gettime(CLOCK_MONOTONIC, &t);
    #else
        timespec_get(&t, TIME_UTC);
    #endif
        return t.tv_sec + 1e-9 * t.tv_nsec;
    }
    #define GGP_ROUNDING 2e-15
    #define GGP_LARGEST 1e100
    #define GGP_SMALLEST 1e-100
    """
    double clock "ggp_clock"() noexcept nogil
    # A relative error that covers a few arithmetic operations or one call of the C library.
    const double ROUNDING "GGP_ROUNDING"
    # Bounds are moved outward to stay within these sizes, so a product of two never overflows or underflows.
    const double LARGEST "GGP_LARGEST"
    const double SMALLEST "GGP_SMALLEST"

cdef enum:  # what a link computes
    PRODUCT, MAXIMUM, POWER, EXP, LOG, ABS, SOFTPLUS, XLOGX, SIN, COS
    TANH, ATAN, ASINH, ASIN, ACOSH, ERFC, STEP, FLOOR
    MEAN, HYPOT, RATE

cdef enum:  # facts about a column, as bits
    INTEGER = 1
    NONZERO = 2
    BRANCHABLE = 4
    LOGGED = 8
    CURVED = 16

cdef enum:  # Row.link of a row that is not a cut
    BOUND = -1
    FIXED = -2
    ANCHOR = -3

cdef enum:  # how a linear solve ended
    SOLVED, INFEASIBLE, UNBOUNDED, FAILED

# column w = op(column a, column b); p is a power's exponent, and b == a for a function of one column
cdef struct Link:
    int op, w, a, b
    double p

# a0 * column j0 + a1 * column j1 + a2 * column j2 <= side
cdef struct Row:
    int j0, j1, j2, link
    double a0, a1, a2, side, norm

cdef inline bint is_curve(int op) noexcept nogil:
    return POWER <= op < MEAN

cdef inline double down(double x) noexcept nogil:
    return x * (1.0 - ROUNDING) if x > 0.0 else x * (1.0 + ROUNDING)

cdef inline double up(double x) noexcept nogil:
    return x * (1.0 + ROUNDING) if x > 0.0 else x * (1.0 - ROUNDING)

cdef inline bint finite(double x) noexcept nogil:
    return fabs(x) < INFINITY

cdef inline double clip(double x, double lower, double upper) noexcept nogil:
    return lower if x < lower else upper if x > upper else x

cdef inline double times(double x, double y) noexcept nogil:
    return 0.0 if x == 0.0 or y == 0.0 else x * y

cdef inline double excess(const Row* row, const double* value) noexcept nogil:
    return row.a0 * value[row.j0] + row.a1 * value[row.j1] + row.a2 * value[row.j2] - row.side

cdef inline void set_bound_row(Row* row, int column, double sign, double bound) noexcept nogil:
    row.j0 = row.j1 = row.j2 = column
    row.a0, row.a1, row.a2, row.side, row.link = sign, 0.0, 0.0, sign * bound, BOUND
