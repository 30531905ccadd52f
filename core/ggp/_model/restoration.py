"""Newton steps that take a nearly feasible point onto the user's rows, up to rounding."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ggp._model.expression import Variable
from ggp._model.judge import Judge, Verdict
from ggp._model.reading import leeway

Vector = np.ndarray[Any, np.dtype[np.float64]]

STEPS = 8
MOST_ATTEMPTS, NEARLY = 6, 1e-11  # below this violation, the steps begin again while that helps
ROUNDS = 4  # in one step, each of which holds the rows that the one before would break
SHORT = 1e-4  # of the leeways: a step over which the rows are as good as linear
DUST = 1e-6  # of a variable's typical size: a leeway this small may be a solver's error, and belong at zero
DUSTY = 10  # rows whose terms should all vanish, beyond which all dust is swept at once
DENSE = 40_000  # entries of the Jacobian


def restored(
    judge: Judge, point: Vector, verdict: Verdict, is_late: Callable[[], bool]
) -> tuple[Vector, Verdict]:
    """The least violated point met on the way, which may be the one given.

    At first each variable moves in proportion to its leeway, so those that rest stay. Then all may move.
    """
    best, attempts = (point, verdict), [(point, verdict, True), (point, verdict, False)]
    if sum(miss.share > 0.5 for miss in verdict.misses) > DUSTY:  # row by row, it would take many steps
        swept = _swept(judge, point, range(len(point)), 10 * DUST)
        attempts.insert(0, (swept, judge(swept.tolist()), True))
        best = min(best, attempts[0][:2], key=lambda pair: pair[1].violation)
    last = verdict.violation
    for turn, (x, now, resting_stay) in enumerate(attempts):
        held = dict[int, float]()
        for step in range(STEPS):
            moved = _stepped(judge, x, now, held, resting_stay) if now.misses and not is_late() else None
            if moved is None:
                break
            before, x, now = now, moved, judge(moved.tolist())
            if now.violation < best[1].violation:
                best = x, now
            if step > 1 and _distance(now, before) > 0.3:
                break
        if not best[1].violation:
            break
        # Rows that are held at odds with each other leave a remainder, which fewer of them may not.
        if turn == len(attempts) - 1 < MOST_ATTEMPTS - 1 and best[1].violation < min(NEARLY, last):
            attempts.append((*best, True))
            last = best[1].violation
    return best


def _swept(judge: Judge, point: Vector, places: Iterable[int], share: float) -> Vector:
    """The point with these variables at zero or a bound, if they are within a share of their size of it."""
    swept = point.copy()
    for j in places:
        variable, x = judge.problem.variables[j], float(point[j])
        lower, upper = variable.interval
        if 0 < leeway(variable, x) < share * min(upper - lower, max(abs(x), 1.0)):
            nearest = min((abs(end - x), end) for end in (0.0, lower, upper))[1]
            swept[j] = x if nearest == 0 and variable.positive else nearest
    return swept


def _distance(now: Verdict, before: Verdict) -> float:
    """What is left of the misses that were there before, as a share."""
    earlier = {miss.row: abs(miss.change) for miss in before.misses}
    return max((abs(m.change) / earlier[m.row] for m in now.misses if earlier.get(m.row)), default=0.0)


def _stepped(
    judge: Judge, point: Vector, verdict: Verdict, held: dict[int, float], resting_stay: bool
) -> Vector | None:
    """The shortest step that mends the misses, and keeps the equalities and the rows that are tight."""
    variables, rows = judge.problem.variables, judge.problem.constraints
    places = {id(v): j for j, v in enumerate(variables)}
    values = {key: reading[0] + reading[1] for key, reading in verdict.readings.items()}
    held.update({i: 0.0 for i, row in enumerate(rows) if i in held or row.lower == row.upper is not None})
    held.update({miss.row: miss.change for miss in verdict.misses})
    slopes = {miss.row: judge.slopes(miss.row, values) for miss in verdict.misses}
    lower, upper = np.array([v.interval for v in variables]).T
    room = np.array(list(map(leeway, variables, point.tolist())))
    typical = np.minimum(upper - lower, np.maximum(np.abs(point), 1.0))

    # No step mends a row whose terms should all vanish, since it shrinks them along with the miss.
    dust = set[int]()
    for miss in verdict.misses:
        if resting_stay and abs(miss.change) > 1e-3 * verdict.readings[id(rows[miss.row].body)][2]:
            dust.update(places[id(v)] for v in slopes[miss.row] if isinstance(v, Variable))
    if ((swept := _swept(judge, point, dust, DUST)) != point).any():
        return swept

    slopes.update({i: judge.slopes(i, values) for i in held if i not in slopes})
    scale = room if resting_stay else np.where([v.integer for v in variables], 0.0, room + DUST * typical)
    with np.errstate(all="ignore"):
        for attempt in range(ROUNDS):
            entries = [(k, places[id(v)], s) for k, i in enumerate(held) for v, s in slopes[i].items() if s]
            if not entries:
                return None
            row, column, slope = map(np.array, zip(*entries, strict=True))
            slope, sides = np.where(np.isfinite(slope), slope, 0.0), np.array([*held.values()])
            for _ in range(4):
                step = scale * _least_norm(row, column, slope * scale[column], sides, len(point))
                outward = ((point == lower) & (step < 0)) | ((point == upper) & (step > 0))
                if not outward.any():
                    break
                scale = np.where(outward, 0.0, scale)
            stride = float(np.max(np.abs(step) / room, where=room > 0, initial=0.0))
            if not stride < SHORT or attempt == ROUNDS - 1:
                break
            # A chain of tight rows would break one link at a time, so in the end they are all held.
            tight, broken = _tight_rows(judge, verdict, held, stride), dict[int, float]()
            for i, (below, above) in tight.items():
                slopes[i] = slopes.get(i) or judge.slopes(i, values)
                change = sum(s * step[places[id(v)]] for v, s in slopes[i].items())
                if not below <= change <= above:
                    broken[i] = min(max(change, below), above)
            if not broken:
                break
            held.update((dict.fromkeys(tight, 0.0) if attempt == ROUNDS - 2 else {}) | broken)
        moved = np.clip(point + step, lower, upper)
    return moved if np.isfinite(moved).all() and (moved != point).any() else None


def _tight_rows(
    judge: Judge, verdict: Verdict, held: dict[int, float], stride: float
) -> dict[int, tuple[float, float]]:
    """The other rows that moves of `stride` times the leeways could break, and how far each may change."""
    tight = {}
    for i, row in enumerate(judge.problem.constraints):
        resting, moving, reach, noise = verdict.readings[id(row.body)]
        below, above = (side - resting - moving for side in row.interval)
        if i not in held and min(-below, above) + noise < stride * reach:
            tight[i] = min(below, -noise), max(above, noise)
    return tight


def _least_norm(row: Any, column: Any, entries: Vector, sides: Vector, width: int) -> Any:
    lengths = np.bincount(row, np.abs(entries), len(sides))
    lengths[lengths == 0] = math.inf
    entries, sides = entries / lengths[row], sides / lengths
    if not (np.isfinite(entries).all() and np.isfinite(sides).all()):
        return np.zeros(width)
    if len(sides) * width <= DENSE:
        matrix = np.zeros((len(sides), width))
        matrix[row, column] = entries
        return np.linalg.lstsq(matrix, sides, rcond=1e-12)[0]
    from scipy import sparse
    from scipy.sparse.linalg import splu

    jacobian = sparse.csc_array((entries, (row, column)), shape=(len(sides), width))
    blocks = [[1e-7 * sparse.eye_array(width), jacobian.T], [jacobian, -1e-9 * sparse.eye_array(len(sides))]]
    try:
        return splu(sparse.block_array(blocks, format="csc")).solve(np.r_[np.zeros(width), sides])[:width]
    except RuntimeError:
        return np.zeros(width)
