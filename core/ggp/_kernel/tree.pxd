cimport cython

cimport ggp._kernel.tuning  # so that an edit there rebuilds this module
from ggp._kernel.box cimport Box
from ggp._kernel.branching cimport Branching
from ggp._kernel.descent cimport Descent
from ggp._kernel.frontier cimport Frontier, Node
from ggp._kernel.graph cimport Graph
from ggp._kernel.memory cimport Memory
from ggp._kernel.probing cimport Probing
from ggp._kernel.relaxation cimport LinearRelaxation

cdef enum:  # what a step made of a node
    CLOSED  # proved to hold no point within the cutoff
    SPLIT  # ready to be split
    POSTPONED  # to be stored and visited again
    STUCK  # neither closed nor splittable
    AGAIN  # changed enough for another round
    OPEN  # ready for the next step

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
    cdef bint active, relaxed, solved, offered, unfinished
    cdef int choice, advice
    cdef int round  # how often this visit has reached the tightening step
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
    cdef bint enter(self) noexcept nogil
    cdef bint relax(self) noexcept nogil
    cdef bint relax_externally(self) noexcept with gil
    cdef void learn_pseudocost(self, bint feasible) noexcept nogil
    cdef void look_for_points(self) noexcept nogil
    cdef double descent_share(self) noexcept nogil
    cdef bint is_fractional(self) noexcept nogil
    cdef bint should_pause(self) noexcept nogil
    cdef int tighten(self) noexcept nogil
    cdef bint tighten_by_reduced_costs(self) noexcept nogil
    cdef bint worth_optimising(self) noexcept nogil
    cdef bint tighten_by_optimising(self) noexcept nogil
    cdef int choose(self) noexcept nogil
    cdef bint stays_unbounded(self) noexcept nogil
    cdef void rank_candidates(self) noexcept nogil
    cdef void choose_first(self) noexcept nogil
    cdef int choose_by_probing(self) noexcept nogil
    cdef void split(self) noexcept nogil
    cdef int better_side(self) noexcept nogil
    cdef void become_child(self, int side, double lower, double upper) noexcept nogil
    cdef bint worth_diving(self) noexcept nogil
    cdef void give_up(self) noexcept nogil
