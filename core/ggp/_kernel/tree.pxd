cimport cython

from ggp._kernel.box cimport Box
from ggp._kernel.branching cimport Branching
from ggp._kernel.descent cimport Descent
from ggp._kernel.frontier cimport Frontier, Node
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.probing cimport Probing
from ggp._kernel.relaxation cimport LinearRelaxation

cdef enum:  # what became of a node
    CLOSED, SPLIT, POSTPONED, STUCK, AGAIN

@cython.final
cdef class Tree:
    cdef Memory memory
    cdef Graph graph
    cdef readonly Box box
    cdef readonly Frontier frontier
    cdef readonly LinearRelaxation linear
    cdef readonly Descent descent
    cdef readonly Branching branching
    cdef Probing probing
    cdef public object external
    cdef public double external_nodes, cutoff, floor
    cdef public bint accelerated, longest
    cdef readonly long long nodes
    cdef readonly bint out_of_memory
    cdef Node node
    cdef bint active, relaxed, solved, offered
    cdef int choice, advice
    cdef double* point
    cdef double* lacking
    cdef double child_bounds[2]
    cdef double cut[2]
    cdef double postponed_at
    cdef double external_work, tightening_work, probing_work, unbounded_nodes, descents, successes
    cpdef double work(self) noexcept nogil
    cdef void explore(self, double budget, double node_limit) noexcept nogil
    cdef bint next_node(self) noexcept nogil
    cdef void store(self) noexcept nogil
    cdef int process(self) noexcept nogil
    cdef bint relax(self, int visit) noexcept nogil
    cdef bint relax_externally(self) noexcept with gil
    cdef void look_for_points(self, int visit) noexcept nogil
    cdef bint is_fractional(self) noexcept nogil
    cdef bint worth_optimising(self, int visit) noexcept nogil
    cdef int choose(self, int visit) noexcept nogil
    cdef void split(self) noexcept nogil
    cdef void give_up(self) noexcept nogil
