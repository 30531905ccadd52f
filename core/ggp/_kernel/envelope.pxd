cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Row
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.pool cimport Pool

@cython.final
cdef class Envelope:
    cdef Graph graph
    cdef Box box
    cdef readonly Pool pool
    cdef Row row
    cdef Memory memory
    cdef double* focus
    cdef bint focused
    cdef double work
    cdef void surround(self, int i) noexcept nogil
    cpdef void outline(self) noexcept nogil
    cdef int separate(self, const double* value) noexcept nogil
    cdef bint plane(self, int i, double sign, double s, double t, double c) noexcept nogil
    cdef bint line(self, int i, double sign, double x) noexcept nogil
    cdef void corner(self, int i, double sign, double a, double b) noexcept nogil
    cdef void outline_maximum(self, int i) noexcept nogil
    cdef bint touch_cone(self, int i, double a, double b) noexcept nogil
    cdef double typical(self, int j) noexcept nogil
    cdef void outline_cone(self, int i) noexcept nogil
    cdef void outline_curve(self, int i) noexcept nogil
