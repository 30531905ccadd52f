"""Conformance suites for back ends. Each answer is checked by its own certificate, not against a rival."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import ggp
from ggp._subsolvers.protocols import (
    ConeProgram,
    ConvexSolver,
    LinearProgram,
    LinearSolver,
    NonlinearProgram,
    NonlinearSolver,
    Vector,
)
from ggp.testing._planted import planted

INF = math.inf
Check = tuple[str, Callable[[], None]]


def check_linear_solver(solver: LinearSolver, *, tolerance: float = 1e-6) -> None:
    """Raise AssertionError, listing every failed check, unless `solver` keeps the `LinearSolver` protocol."""
    checks: list[Check] = [
        (name, partial(_linear, solver, program, outcome, tolerance))
        for name, program, outcome in _linear_programs()
    ]
    hurried = _lp([1, 1], [[1, 2]], [1], [INF], [0, 0], [9, 9])
    checks.append(("no time", lambda: _known(solver.solve(hurried, 0.0).outcome)))
    checks.append(("whole solve", partial(_whole, linear_solver=solver)))
    _run(solver, checks)


def check_convex_solver(solver: ConvexSolver, *, tolerance: float = 1e-5) -> None:
    """Raise AssertionError, listing every failed check, unless `solver` keeps the `ConvexSolver` protocol."""
    none = np.zeros(0), np.zeros(0), np.zeros(0)
    # Over (u, s, t): exp(u) <= s and exp(1 - u) <= t + 0.5.
    cones = {"exponent": ([[1, 0, 0], [-1, 0, 0]], [0, 1]), "cap": ([[0, 1, 0], [0, 0, 1]], [0, 0.5])}
    varying: dict[str, Any] = {"first": ([[1, 0, 0]], []), "second": ([[0, 1, 0]], [])}
    linear = {"equality": ([[1, 1, 1]], [2]), "inequality": ([[-1, 0, 0], [0, -1, 0], [0, 0, -1]], [0, 0, 0])}
    steps = [(1, 0, 9, "solved"), (2, 1, 1, "solved"), (0, 1, -1, "infeasible"), (-1, 0, -1, "solved")]
    nodes = [(np.array([[a], [b], [limit]], dtype=float), outcome) for a, b, limit, outcome in steps]
    programs: list[tuple[str, ConeProgram, list[tuple[Any, str]]]] = [
        ("cones only", _cone([0, 1, 1], **cones), [(none, "solved")]),
        ("no cones", _cone([3, 1, 2], **linear), [(none, "solved")]),
        ("equality", _cone([0, 1, 1], **cones, equality=([[1, 0, 0]], [2])), [(none, "solved")]),
        ("inequality", _cone([0, 1, 1], **cones, inequality=([[0, 1, 0]], [1])), [(none, "solved")]),
        ("changing rows", _cone([0, 1, 1], **cones, **varying), nodes),
        ("infeasible", _cone([0, 1, 1], **cones, inequality=([[0, 1, 1]], [1])), [(none, "infeasible")]),
        ("unbounded", _cone([0, -1, 0], **cones), [(none, "unbounded")]),
    ]
    checks: list[Check] = [(name, partial(_convex, solver, p, n, tolerance)) for name, p, n in programs]
    checks.append(("no time", lambda: _known(solver.prepare(programs[0][1]).solve(*none, 0.0).outcome)))
    checks.append(("whole solve", partial(_whole, convex_solver=solver, relaxation="convex")))
    _run(solver, checks)


def check_nonlinear_solver(solver: NonlinearSolver, *, tolerance: float = 1e-6) -> None:
    """Raise AssertionError, listing every failed check, unless `solver` is a sound `NonlinearSolver`."""
    # Minimise (u - 2) ** 2 + (v - 2) ** 2 with ranges on u * u + v * v and on u - v, both stated twice.
    cases: list[tuple[str, list[float], list[float], Any]] = [
        ("free rows", [-INF, -INF], [INF, INF], [2, 2]),
        ("upper side", [-INF, -INF], [2, INF], [1, 1]),
        ("lower side", [18, -INF], [INF, INF], [3, 3]),
        ("repeated equalities", [5, 1], [5, 1], [2, 1]),
        ("infeasible", [-INF, 3], [1, INF], None),
    ]
    checks: list[Check] = [
        (name, partial(_nonlinear, solver, _circle(least, most), best, tolerance))
        for name, least, most, best in cases
    ]
    program = _circle([18, -INF], [INF, INF])
    checks.append(("no time", lambda: _known(solver.solve(program, 0.0).outcome)))
    checks.append(("asked to stop", partial(_stops, solver, program)))
    _run(solver, checks)


def _run(solver: object, checks: list[Check]) -> None:
    failures = []
    for name, check in checks:
        try:
            check()
        except Exception as error:
            failures.append(f"  {name}: {error if isinstance(error, AssertionError) else repr(error)}")
    if failures:
        head = f"{type(solver).__name__} fails {len(failures)} of {len(checks)} checks:"
        raise AssertionError("\n".join([head, *failures]))


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _known(outcome: str) -> None:
    _require(outcome in ("solved", "infeasible", "unbounded", "failed"), f"unknown outcome {outcome!r}")


def _whole(**settings: Any) -> None:
    case = planted(1, variables=2, constraints=1)
    result = ggp.solve(case.core(), node_limit=2000, **settings)
    _require(result.status == "optimal", f"a small signomial program ended {result.status}")
    _require(math.isclose(result.objective or 0, case.optimum or 0, rel_tol=2e-4), "the optimum is wrong")


def _sparse(rows: Any, width: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array(np.array(rows, dtype=float).reshape(-1, width))


def _lp(cost: Any, rows: Any, *sides: Any) -> LinearProgram:
    vectors = [np.array(side, dtype=float) for side in sides]
    return LinearProgram(np.array(cost, dtype=float), _sparse(rows, len(cost)), *vectors)


def _cone(cost: list[float], **blocks: tuple[Any, Any]) -> ConeProgram:
    fields: list[Any] = [np.array(cost, dtype=float)]
    for name in ("equality", "inequality", "exponent", "cap", "first", "second"):
        rows, side = blocks.get(name, ([], []))
        fields += [_sparse(rows, len(cost)), np.array(side, dtype=float)][
            : 1 if name in ("first", "second") else 2
        ]
    return ConeProgram(*fields)


def _linear_programs() -> Iterator[tuple[str, LinearProgram, str]]:
    yield "upper sides", _lp([-3, -5], [[0, 2], [3, 2]], [-INF] * 2, [12, 18], [0, 0], [4, INF]), "solved"
    yield "lower sides", _lp([2, 3], [[1, 1], [1, 3]], [4, 6], [INF] * 2, [0, 0], [INF] * 2), "solved"
    yield "free variables", _lp([1, 2], [[1, 1], [1, -1]], [-3, -1], [-3, 1], [-INF] * 2, [INF] * 2), "solved"
    yield "no rows", _lp([1, -1], [], [], [], [-1, -2], [3, 4]), "solved"
    yield "empty row", _lp([1, 1], [[0, 0], [1, 1]], [-1, 3], [1, INF], [2, 0], [2, 5]), "solved"
    yield "repeated row", _lp([1, 1], [[1, 2], [1, 2]], [2, 2], [INF] * 2, [0, 0], [5, 5]), "solved"
    yield "infeasible", _lp([1, 1], [[1, 1], [1, 2]], [3, -INF], [INF, 2], [0, 0], [5, 5]), "infeasible"
    yield "unbounded", _lp([-1, 0], [[1, -1]], [-INF], [1], [0, 0], [INF] * 2), "unbounded"
    rng = np.random.default_rng(0)
    for size in (5, 20, 60):
        matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.4)
        middle, room = matrix @ rng.uniform(-1, 1, size), rng.choice([0.0, 0.5, INF], (2, size))
        sides = middle - room[0], middle + room[1], [-2] * size, [2] * size
        yield f"random, {size} rows", _lp(rng.normal(size=size), matrix, *sides), "solved"


def _unchanged(program: Any, before: Any) -> None:
    for name, value in vars(before).items():
        _require(not (getattr(program, name) != value).sum(), f"the program's {name} was modified")


def _least(weights: Vector, lower: Vector, upper: Vector, tolerance: float) -> float:
    """min weights @ x over the box, where a weight within `tolerance` of zero ignores an infinite side."""
    ends = np.where(weights > 0, lower, upper)
    return float(weights @ np.where(np.isinf(ends) & (np.abs(weights) <= tolerance), 0.0, ends))


def _linear(solver: LinearSolver, program: LinearProgram, outcome: str, tolerance: float) -> None:
    p = copy.deepcopy(program)
    answer = solver.solve(program, INF)
    _unchanged(program, p)
    _require(answer.outcome == outcome, f"the outcome is {answer.outcome!r}, not {outcome!r}")
    x, y = answer.point, answer.multipliers
    if outcome == "unbounded" or (outcome == "infeasible" and y is None):
        return
    if y is None or np.shape(y) != p.row_lower.shape:
        raise AssertionError("there must be one multiplier for each row")

    def bound(cost: Vector, y: Vector) -> float:
        columns = _least(cost + p.matrix.T @ y, p.lower, p.upper, tolerance)
        return columns + _least(-y, p.row_lower, p.row_upper, tolerance)

    if outcome == "infeasible":
        _require(y.any() and bound(0 * p.cost, y / np.abs(y).max()) > 0, "the multipliers are no Farkas ray")
        return
    if x is None or np.shape(x) != p.cost.shape:
        raise AssertionError("there must be one value for each variable")
    excess = np.concatenate(
        [p.lower - x, x - p.upper, p.row_lower - p.matrix @ x, p.matrix @ x - p.row_upper]
    )
    _require(excess.max() <= tolerance, f"the point is infeasible by {excess.max():.2g}")
    value, proved = p.cost @ x, bound(p.cost, y)
    message = f"the multipliers prove {proved:.7g}, not {value:.7g}: check their signs"
    _require(abs(value - proved) <= tolerance * (1 + abs(value)), message)


def _convex(
    solver: ConvexSolver, program: ConeProgram, nodes: list[tuple[Any, str]], tolerance: float
) -> None:
    p = copy.deepcopy(program)
    prepared = solver.prepare(program)
    for (a, b, limit), outcome in nodes:
        answer = prepared.solve(a.copy(), b.copy(), limit.copy(), INF)
        _unchanged(program, p)
        _require(answer.outcome == outcome, f"the outcome is {answer.outcome!r}, not {outcome!r}")
        v, m = answer.point, answer.multipliers
        if outcome == "unbounded" or (outcome == "infeasible" and m is None):
            continue
        if m is None or not m.finite():
            raise AssertionError("the multipliers are missing or not finite")
        size = max(np.abs(block).max(initial=0.0) for block in vars(m).values())
        signed = np.concatenate([m.inequality, m.exponent, m.cap, m.varying])
        _require(signed.min(initial=0.0) >= -tolerance * size, "a multiplier has the wrong sign")
        slope = p.equality.T @ m.equality + p.inequality.T @ m.inequality + p.exponent.T @ m.exponent
        slope += p.first.T @ (a * m.varying) + p.second.T @ (b * m.varying) - p.cap.T @ m.cap
        slope += p.cost * (outcome == "solved")
        _require(np.abs(slope).max() <= tolerance * size, "the multipliers are not stationary")
        # cap * exp(r) - exponent * r >= exponent * (1 - log(exponent / cap)) for every r.
        e, c = np.maximum(m.exponent, 1e-300), np.maximum(m.cap, 1e-300)
        proved = e @ (1 - np.log(e) + np.log(c) + p.exponent_offset) - c @ p.cap_offset
        proved -= m.equality @ p.equality_side + m.inequality @ p.inequality_side + m.varying @ limit
        if outcome == "infeasible":
            _require(proved > 0, "the multipliers are no Farkas ray")
            continue
        if v is None or np.shape(v) != p.cost.shape:
            raise AssertionError("there must be one value for each variable")
        excess = np.concatenate(
            [
                np.abs(p.equality @ v - p.equality_side),
                p.inequality @ v - p.inequality_side,
                np.exp(p.exponent @ v + p.exponent_offset) - p.cap @ v - p.cap_offset,
                a * (p.first @ v) + b * (p.second @ v) - limit,
            ]
        ).max()
        _require(excess <= tolerance, f"the point is infeasible by {excess:.2g}")
        value = p.cost @ v
        message = f"the multipliers prove {proved:.7g}, not {value:.7g}"
        _require(abs(value - proved) <= tolerance * (1 + abs(value)), message)


def _circle(least: list[float], most: list[float]) -> NonlinearProgram:
    return NonlinearProgram(
        start=np.array([4.0, 0.5]),
        lower=np.zeros(2),
        upper=np.array([9.0, INF]),
        row_lower=np.array(least * 2, dtype=float),
        row_upper=np.array(most * 2, dtype=float),
        objective=lambda x: float((x - 2) @ (x - 2)),
        gradient=lambda x: 2 * (x - 2),
        rows=lambda x: np.tile([x @ x, x[0] - x[1]], 2),
        jacobian=lambda x: np.tile([*(2 * x), 1.0, -1.0], 2),
        jacobian_pattern=(np.repeat(np.arange(4), 2), np.tile(np.arange(2), 4)),
        hessian=lambda _, weight, multipliers: np.full(2, 2 * (weight + multipliers[::2].sum())),
        hessian_pattern=(np.arange(2), np.arange(2)),
        proceed=lambda: True,
    )


def _nonlinear(solver: NonlinearSolver, program: NonlinearProgram, best: Any, tolerance: float) -> None:
    before, calls = copy.deepcopy(program), itertools.count()
    answer = solver.solve(replace(program, proceed=lambda: next(calls) < 1000), INF)
    for name in ("start", "lower", "upper", "row_lower", "row_upper"):
        _require(
            (getattr(program, name) == getattr(before, name)).all(), f"the program's {name} was modified"
        )
    _known(answer.outcome)
    _require((answer.outcome == "solved") == (best is not None), f"the outcome is {answer.outcome!r}")
    if best is not None:
        if answer.point is None or np.shape(answer.point) != program.start.shape:
            raise AssertionError("there must be one value for each variable")
        _require(np.abs(answer.point - best).max() <= tolerance, f"the point is {answer.point}, not {best}")


def _stops(solver: NonlinearSolver, program: NonlinearProgram) -> None:
    calls = itertools.count()
    _known(solver.solve(replace(program, proceed=lambda: next(calls) < 1), INF).outcome)
    _require(2 <= next(calls) <= 3, "proceed must be called in each iteration, and False must end the solve")
