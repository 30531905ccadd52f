"""What point finders and root strengtheners are, when they can run, and what they are shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol, TypeAlias

from ggp._checkpoint.checkpoint import Checkpoint
from ggp._checkpoint.stores import Store
from ggp._form.formulation import Formulation, Formulator
from ggp._local.multistart import Multistart
from ggp._model.expression import Variable
from ggp._model.options import Options
from ggp._model.problem import Problem
from ggp._model.result import Result
from ggp._search.tree_search import TreeSearch
from ggp._state.search_state import SearchState
from ggp._subsolvers.protocols import Vector
from ggp._worker import Backends

Solve: TypeAlias = Callable[[Problem, Options, Mapping[Variable, float], Store], Result]


class Moment(Enum):
    FIRST = auto()  # once, on the plain form
    BEFORE_TREE = auto()  # for each form that is tried
    AT_ROOT = auto()  # its tree is set up, and no node is solved yet
    WHEN_HARD = auto()  # once for each form, after some 60 ms of work: what would slow an easy solve
    RECURRING = auto()  # between its slices, whenever a part has had less than its share of the effort
    AT_END = auto()  # its tree is finished, or has proved the optimum, or is at the node limit


@dataclass
class Context:
    """One solve. `search` is the latest tree, and is that of `formulation` from `AT_ROOT` on.

    `starts` are points worth descending from. `resumed` says that the tree comes from a checkpoint. `solve`
    solves another problem with the same back ends. A recurring part adds its effort to `work`, in the tree's
    units, and may leave in `kept` what it needs for its next run.
    """

    state: SearchState
    formulator: Formulator
    backends: Backends
    checkpoint: Checkpoint | None
    solve: Solve
    formulation: Formulation
    multistart: Multistart
    search: TreeSearch | None = None
    starts: list[Vector] = field(default_factory=list)
    resumed: bool = False
    work: float = 0.0
    kept: dict[type, Any] = field(default_factory=dict)


class PointFinder(Protocol):
    def __call__(self, context: Context, /) -> Iterable[Vector]:
        """Values of the problem's variables. Each is judged before the next is asked for, so any will do."""


class RootStrengthener(Protocol):
    def __call__(self, context: Context, /) -> None:
        """Put what it proves in the state. It may raise `Ended`, `Infeasible`, or `Restart` when hard."""


class Restart(Exception):
    """Asks for the search to start again, on a stronger form of the same unknowns."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
