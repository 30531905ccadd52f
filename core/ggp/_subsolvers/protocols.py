"""What a linear, a convex or a nonlinear back end must do.

The solver derives its own bound from the multipliers that a back end returns, so a wrong or inaccurate
answer costs time and not the proof. A nonlinear back end only proposes points, and each is judged.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Vector: TypeAlias = NDArray[np.float64]
Outcome: TypeAlias = Literal["solved", "infeasible", "unbounded", "failed"]


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost @ x subject to row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Vector
    matrix: csr_array
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector


@dataclass(frozen=True)
class LinearSolution:
    """`multipliers` belong to the Lagrangian cost @ x + multipliers @ (matrix @ x - side).

    So one is positive at a row's upper side and negative at its lower side. For an infeasible program they
    are a Farkas ray with the same signs, or `None`.
    """

    outcome: Outcome
    point: Vector | None = None
    multipliers: Vector | None = None


class LinearSolver(Protocol):
    def solve(self, program: LinearProgram, time_limit: float) -> LinearSolution:
        """Solve within `time_limit` seconds, which may be infinite. Trouble is "failed", not an exception."""


@dataclass(frozen=True)
class ConeProgram:
    """A log-sum-exp program in exponential-cone form. Minimise cost @ v over free v, subject to

        equality @ v == equality_side
        inequality @ v <= inequality_side
        exp(exponent @ v + exponent_offset) <= cap @ v + cap_offset       elementwise
        a * (first @ v) + b * (second @ v) <= limit                       elementwise

    Only the vectors a, b and limit change from one node to the next, and they are always finite. Any of the
    four blocks may have no rows.
    """

    cost: Vector
    equality: csr_array
    equality_side: Vector
    inequality: csr_array
    inequality_side: Vector
    exponent: csr_array
    exponent_offset: Vector
    cap: csr_array
    cap_offset: Vector
    first: csr_array
    second: csr_array


@dataclass(frozen=True)
class ConeMultipliers:
    """Weights of the blocks of a `ConeProgram`. All but `equality` are nonnegative, and at an optimum

    cost + equality' @ self.equality + inequality' @ self.inequality
         + exponent' @ self.exponent - cap' @ self.cap
         + first' @ (a * self.varying) + second' @ (b * self.varying) == 0
    """

    equality: Vector
    inequality: Vector
    exponent: Vector
    cap: Vector
    varying: Vector

    def finite(self) -> bool:
        return all(np.isfinite(block).all() for block in vars(self).values())


@dataclass(frozen=True)
class ConeSolution:
    """An inaccurate optimum counts as "solved". If "infeasible", `multipliers` is a Farkas ray or `None`."""

    outcome: Outcome
    point: Vector | None = None
    multipliers: ConeMultipliers | None = None


class PreparedCone(Protocol):
    def solve(self, a: Vector, b: Vector, limit: Vector, time_limit: float) -> ConeSolution:
        """Solve within `time_limit` seconds, which may be infinite. Trouble is "failed", not an exception."""


class ConvexSolver(Protocol):
    def prepare(self, program: ConeProgram) -> PreparedCone:
        """Do once whatever all nodes share, such as compiling the program."""


@dataclass(frozen=True)
class NonlinearProgram:
    """Minimise objective(x) subject to row_lower <= rows(x) <= row_upper and lower <= x <= upper.

    `jacobian(x)` lists the entries at `jacobian_pattern`, which is (rows, columns). Likewise
    `hessian(x, weight, multipliers)` lists the lower triangle for weight * objective + multipliers @ rows.
    Outside a function's domain a value is not finite. If `warm`, the start is close to a local optimum.

    `proceed()` is to be called once in each iteration. When it returns False, the solve should end.
    """

    start: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    objective: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    rows: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Vector]
    jacobian_pattern: tuple[NDArray[np.intp], NDArray[np.intp]]
    hessian: Callable[[Vector, float, Vector], Vector]
    hessian_pattern: tuple[NDArray[np.intp], NDArray[np.intp]]
    proceed: Callable[[], bool]
    tolerance: float = 1e-9
    warm: bool = False


@dataclass(frozen=True)
class NonlinearSolution:
    """The outcome is "solved" at a local optimum. With any other, `point` is the last iterate or `None`."""

    outcome: Outcome
    point: Vector | None = None


class NonlinearSolver(Protocol):
    def solve(self, program: NonlinearProgram, time_limit: float) -> NonlinearSolution:
        """Solve within `time_limit` seconds, which may be infinite. Trouble is "failed", not an exception."""
