cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.common cimport Link
from ggp._kernel.graph cimport Graph
from ggp._kernel.journal cimport Journal

@cython.final
cdef class Deduction:
    cdef Box box
    cdef Graph graph
    cdef Journal journal
    cdef double ends[6]
    cpdef bint propagate(self)
    cdef bint by_sum(self, int j, double sign)
    cdef bint by_link(self, int i, int place)
    cdef double implied(self, const Link* link, int place, int side) noexcept

cdef bint is_worthwhile(Box box, int slot, double value) noexcept
