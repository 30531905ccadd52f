cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.branching cimport Branching
from ggp._kernel.combination cimport Combination
from ggp._kernel.deduction cimport Deduction
from ggp._kernel.graph cimport Graph
from ggp._kernel.journal cimport Journal
from ggp._kernel.memory cimport Memory
from ggp._kernel.relaxation cimport LinearRelaxation

@cython.final
cdef class Prover:
    cdef Memory memory
    cdef Graph graph
    cdef readonly Box box
    cdef readonly Journal journal
    cdef readonly Deduction deduction
    cdef readonly Combination combination
    cdef readonly LinearRelaxation linear
    cdef readonly Branching branching
    cdef double* point
    cdef readonly double bound, fact
    cdef readonly bint solved
    cdef bint record(self, double proved)
    cdef void raise_bound(self) noexcept
