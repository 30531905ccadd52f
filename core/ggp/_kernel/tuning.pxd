# The node loop's tuning. These numbers trade one step's effort against another's, and no proof rests on them.
# Each is a C literal under a name. Work is in the units of `Tree.work`, very roughly nanoseconds.

cdef extern from *:
    # The charges for work that does not count itself: a fixed part, and a part for each column.
    double NODE_WORK "500.0"  # unpacking, ranking and storing a node
    double NODE_COLUMN_WORK "20.0"
    double EXTERNAL_WORK "2e6"  # a call through Python to a back end
    double EXTERNAL_COLUMN_WORK "1e4"

    # The shares of all work that the optional steps may take. The rest goes to relaxing more nodes.
    double DESCENT_SHARE "0.1"
    double TIGHTENING_SHARE "0.1"
    double PROBING_SHARE "0.4"  # the largest, because a good split pays in the whole subtree

    # Relax: rounds of tangents, against splits that would close the same gap.
    int ROOT_TANGENT_ROUNDS "60"  # every node inherits the root's rows
    int TANGENT_ROUNDS "3"

    # Look for points: what scales DESCENT_SHARE, and how long a descent runs.
    double NO_CUTOFF_FACTOR "3.0"  # no bound prunes until there is a point
    double FRACTIONAL_FACTOR "0.4"  # a fractional point is a poor start
    double DESCENTS_PER_SUCCESS "10.0"  # with rarer successes, the share falls in proportion...
    double LEAST_SUCCESS_FACTOR "0.2"  # ...but no further, since a better point may lie deeper
    int DESCENT_STEPS "60"
    double LONG_ROOT_WORK "6e7"  # after this the point finders get a turn, before the root is tightened
    int MOST_VISITS "30"  # a node that keeps yielding slightly better points must be split in the end
    double WIDEST_CENTRED "1e20"  # the middle of a wider range is no guess at a point
    double INTEGRALITY "1e-6"  # nearer than this to a whole number, a value counts as whole

    # Tighten: rounds at one node, against splitting it. Shrinkage is a share of a column's range.
    double OPTIMISING_SHRINKAGE "0.02"  # less than this from optimising, and the rounds have stalled
    double REDUCED_COST_SHRINKAGE "0.5"  # reduced costs must do this much to repay another solve...
    int REDUCED_COST_ROUNDS "3"  # ...and only in a node's first rounds
    int ROOT_ROUNDS "12"  # the root's ranges serve the whole tree, so it gets the most
    int ROOT_FULL_ROUNDS "3"  # these optimise every column that may gain; later ones, only the candidates
    int ROOT_FREE_ROUNDS "2"  # these run whatever they cost, unless the point is fractional
    double ROOT_TIGHTENING_WORK "3e8"
    double FRACTIONAL_TIGHTENING_WORK "3e7"  # splitting whole numbers is the cheaper way on
    int TIGHTENING_PERIOD "2"  # in depth: one split changes too little to optimise again
    int TIGHTENED_CANDIDATES "4"  # each costs two solves

    # Branch: trying splits out, against trusting the pseudocosts.
    int PROBES "6"  # candidates probed in a round, at most
    int PROBING_ROUNDS "8"  # a probe that shrinks the box starts another round, which must end
    int FREE_PROBING_NODES "10"  # the first splits matter most, so they may exceed PROBING_SHARE...
    double FREE_PROBING_WORK "1e8"  # ...by this much
    double UNBOUNDED_NODES "4000.0"  # nodes without any bound to split before giving up
    double EXTERNAL_UNBOUNDED_WEIGHT "25.0"  # one that a back end solved costs as much as this many

    # Dive: a child reuses the basis and leads to points, but only the best open node raises the bound.
    double ROUND_UP_FROM "0.3"  # below a half, because rounding up more often stays feasible
    double DIVE_GAP_SHARE "0.5"  # a child further up the gap may well be pruned by a later point
    int DIVE_PERIOD "8"  # in depth: continuous splits never run out, so their dives are cut short
