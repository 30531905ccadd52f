"""SciPy's dense SQP method, on a form's unknowns. On a few of them it is quicker than a sparse method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ggp._form.form import INTEGER, NONZERO
from ggp._form.formulation import Formulation
from ggp._subsolvers.protocols import Vector


def minimised(
    formulation: Formulation, start: Vector, check: Callable[[], object] = lambda: None
) -> Vector | None:
    """SLSQP from a good point, with integers fixed and only the nearly active rows. The caller judges it.

    `check` is called at each evaluation. It may raise, to meet a limit.
    """
    from scipy.optimize import minimize

    form, count = formulation.form, formulation.form.variables
    lower, upper = formulation.lower[:count], formulation.upper[:count]
    width = upper - lower
    scale = np.minimum(width, np.maximum(np.abs(start), 0.1 * np.minimum(width, 10.0 * formulation.units)))
    free = np.flatnonzero((form.flags[:count] & INTEGER == 0) & (width > 1e-12 * np.abs(start)))
    if not len(free):
        return None
    lower = np.where((lower == 0) & (form.flags[:count] & NONZERO != 0), 1e-3 * start, lower)
    tape, scale = form.new_tape(), scale[free]

    def point(step: Vector) -> Vector:
        x = start.copy()
        x[free] += scale * step
        return np.clip(x, lower, upper)

    def jacobian(columns: list[int]) -> Vector:
        data, indices, ends = tape.gradients(columns)
        matrix = np.zeros((len(columns), count))
        matrix[np.repeat(np.arange(len(columns)), np.diff(ends)), indices] = data
        return matrix[:, free] * scale

    values, rows = tape.values(start), np.array(form.rows, dtype=int)
    with np.errstate(all="ignore"):
        gradients = jacobian([form.objective, *form.rows])
        sizes = np.abs(gradients).sum(axis=1)
    if not np.isfinite(sizes).all():
        return None
    unit = max(sizes[0], min(abs(values[form.objective]), 1.0), 1e-6)
    gradients, sizes, least, most = gradients[1:], sizes[1:], form.lower[rows], form.upper[rows]
    equal = (most - least <= 1e-11 * sizes) & (sizes > 0)
    groups = [
        _independent(np.flatnonzero(equal), gradients, sizes),
        np.flatnonzero(~equal & (values[rows] - least < 0.2 * sizes) & (sizes > 0)),
        np.flatnonzero(~equal & (most - values[rows] < 0.2 * sizes) & (sizes > 0)),
    ]
    chosen = np.concatenate(groups)
    columns = [form.objective, *rows[chosen].tolist()]
    sides = np.concatenate([[values[form.objective]], least[groups[0]], least[groups[1]], most[groups[2]]])
    weights = np.concatenate([[1 / unit], np.repeat([1, 1, -1], list(map(len, groups))) / sizes[chosen]])
    cache: dict[tuple[bytes, bool], Vector] = {}

    def read(step: Vector, derivative: bool) -> Vector:
        key = step.tobytes(), derivative
        if key not in cache:
            check()
            cache.clear()
            at = tape.values(point(step))[columns]
            cache[key] = weights[:, None] * jacobian(columns) if derivative else weights * (at - sides)
        return cache[key]

    parts = {"eq": slice(1, 1 + len(groups[0])), "ineq": slice(1 + len(groups[0]), len(columns))}
    constraints = [
        {"type": kind, "fun": lambda s, p=part: read(s, False)[p], "jac": lambda s, p=part: read(s, True)[p]}
        for kind, part in parts.items()
        if part.stop > part.start
    ]
    with np.errstate(all="ignore"):
        answer = minimize(
            lambda step: read(step, False)[0],
            np.zeros(len(free)),
            jac=lambda step: read(step, True)[0].copy(),
            bounds=np.column_stack([(lower - start)[free] / scale, (upper - start)[free] / scale]),
            constraints=constraints,
            method="SLSQP",
            options={"maxiter": 25, "ftol": 1e-13},
        )
        return point(answer.x) if np.isfinite(answer.x).all() else None


def _independent(rows: np.ndarray, gradients: Vector, sizes: Vector) -> np.ndarray:
    """SLSQP fails on redundant equalities."""
    from scipy.linalg import qr

    if len(rows) < 2:
        return rows
    triangle, order = qr((gradients[rows] / sizes[rows, None]).T, mode="r", pivoting=True)
    return rows[np.sort(order[: np.count_nonzero(np.abs(np.diag(triangle)) > 1e-7)])]
