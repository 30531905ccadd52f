"""GPkit's own exceptions, for a model that has no optimum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from gpkit.exceptions import DualInfeasible, PrimalInfeasible, UnboundedGP
from scipy.sparse import dok_array

import ggp
from ggp.plugin import find_conflict_quietly, printable
from gpkit_ggp._translation import Row, Translation

CONFLICT_SECONDS = 10.0  # at least this long, or ten times the proof, goes to finding the rows at fault
MOST_NAMED = 40


def check_bounds(translation: Translation) -> None:
    """Refuse, as GPkit does, variables that can move for ever at no loss to any term of the cost or a row.

    The moves are directions in log space. Each term of an inequality stops its variables one way, and an
    equality of two monomials ties its own together.
    """
    columns = {key: j for j, key in enumerate(translation.variables)}
    ends = np.array([(0.0, 0.0) if key.choices else (-1.0, 1.0) for key in columns]).reshape(-1, 2)
    ties = dok_array((len(translation.rows) + 1, len(columns)))
    cost = Row(None, None, translation.model.cost.hmap, 0.0, False)
    for i, row in enumerate([cost, *translation.rows]):
        for exponents, coefficient in translation.live(row.terms):
            for j, a in ((columns[key], a) for key, a in exponents.items() if key in columns):
                if row.equal and row.side:
                    ties[i, j] = a
                else:
                    ends[j, slice(None) if row.equal else int(a * coefficient > 0)] = 0.0
    missing: set[str] = set()
    generic = np.random.default_rng(0).uniform(1.0, 2.0, len(columns))
    for direction in (generic, -generic) if ends.any() else ():
        from scipy.optimize import linprog

        move = linprog(direction, A_eq=ties.tocsr(), b_eq=np.zeros(ties.shape[0]), bounds=ends).x
        for key, step in zip(columns, () if move is None else move, strict=False):
            if abs(step) > 1e-6:
                missing.add(printable(f"{key} has no {'upper' if step > 0 else 'lower'} bound."))
    if missing:
        raise UnboundedGP("\n".join(sorted(missing)))


def unbounded(translation: Translation, limit: str) -> Exception:
    sides = {
        f"{key} ({'lower' if a * coefficient > 0 else 'upper'})": None
        for exponents, coefficient in translation.live(translation.model.cost.hmap)
        for key, a in exponents.items()
        if key in translation.variables and (coefficient < 0 or limit == "0")
    }
    names = f" It needs a bound on: {', '.join(sorted(sides))}." if sides else ""
    return DualInfeasible(printable(f"The cost falls to {limit} along a path that keeps every row.{names}"))


def infeasible(translation: Translation, result: ggp.Result, options: Mapping[str, Any]) -> Exception:
    """`options` has the time that is left."""
    lines = ["The model has no feasible point." + ("" if result.rigorous else f" {result.reason}")]
    seconds = min(options["time_limit"], max(CONFLICT_SECONDS, 10 * result.seconds))
    try:
        conflict = find_conflict_quietly(
            translation.problem,
            time_limit=seconds,
            feasibility_tolerance=options.get("feasibility_tolerance"),
        )
    except ggp.ModelError:
        lines.append("There was no time to find the constraints at fault.")
    else:
        sources = dict(zip(translation.stated, translation.rows, strict=True))
        lines.append(
            "These cannot hold together" + (":" if conflict.irreducible else ", but some may be idle:")
        )
        named = [f"  {c.name}: {sources[c].source}" for c in conflict.constraints if c in sources]
        choices = {bound.variable.name for bound in conflict.bounds}
        named += [f"  the choices of {name}" for name in sorted(choices)]
        named += [f"  {c.name}" for c in conflict.constraints if c not in sources]
        lines += named[:MOST_NAMED] + [f"  ... and {len(named) - MOST_NAMED} more"] * (
            len(named) > MOST_NAMED
        )
    return PrimalInfeasible("\n".join(map(printable, lines)))
