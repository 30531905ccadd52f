"""What runs when. At each moment the point finders go first, and each list is taken in order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from ggp._context import Moment, PointFinder, RootStrengthener
from ggp._finders.annealing import anneal, open_by_annealing
from ggp._finders.descent import descend_from_starts
from ggp._finders.integers import dive, open_by_diving, open_by_restricting, restrict
from ggp._finders.multistart import find_first_points, start_again
from ggp._finders.polish import polish_once, polish_repeatedly
from ggp._finders.sampling import sample_and_descend
from ggp._strengtheners.convex_root import bound_by_convex_relaxation
from ggp._strengtheners.cuts import restart_with_cuts
from ggp._strengtheners.mixed_linear import ask_highs
from ggp._strengtheners.nonconvex_part import bound_by_nonconvex_part
from ggp._strengtheners.parts import solve_part_by_part
from ggp._strengtheners.planes import bound_by_planes, bound_by_planes_briefly
from ggp._strengtheners.tangents import bound_by_tangents

Part = TypeVar("Part")


@dataclass(frozen=True)
class Scheduled(Generic[Part]):
    """A part that is `optional` does not run when the user has asked for one of the papers' methods.

    A recurring part runs while its work is below `share` times that of the trees. Work is counted and not
    timed, so that a solve repeats. After `patience` runs without a better point, it counts double.
    """

    part: Part
    when: Moment
    optional: bool = True
    share: float = math.inf
    patience: float = math.inf


POINT_FINDERS: list[Scheduled[PointFinder]] = [
    Scheduled(sample_and_descend, Moment.FIRST),
    Scheduled(find_first_points, Moment.FIRST),
    Scheduled(open_by_annealing, Moment.FIRST),
    Scheduled(descend_from_starts, Moment.AT_ROOT, optional=False),
    Scheduled(open_by_diving, Moment.AT_ROOT),
    Scheduled(open_by_restricting, Moment.WHEN_HARD),
    Scheduled(find_first_points, Moment.WHEN_HARD),
    Scheduled(polish_repeatedly, Moment.WHEN_HARD),
    Scheduled(anneal, Moment.RECURRING, share=0.5, patience=2),
    Scheduled(dive, Moment.RECURRING, share=0.3, patience=4),
    Scheduled(restrict, Moment.RECURRING, share=0.4, patience=4),
    Scheduled(start_again, Moment.RECURRING, share=0.25),
    Scheduled(polish_once, Moment.AT_END, optional=False),
]

ROOT_STRENGTHENERS: list[Scheduled[RootStrengthener]] = [
    Scheduled(ask_highs, Moment.FIRST, optional=False),
    Scheduled(bound_by_planes_briefly, Moment.FIRST),
    Scheduled(bound_by_nonconvex_part, Moment.FIRST),
    Scheduled(bound_by_convex_relaxation, Moment.BEFORE_TREE),
    Scheduled(bound_by_tangents, Moment.BEFORE_TREE),
    Scheduled(bound_by_planes, Moment.BEFORE_TREE),
    Scheduled(solve_part_by_part, Moment.WHEN_HARD),
    Scheduled(restart_with_cuts, Moment.WHEN_HARD),
]
