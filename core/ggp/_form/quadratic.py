"""Convex quadratic forms, which a sum of separately relaxed products would hide."""

from __future__ import annotations

import math

import numpy as np

from ggp._form.canonical import Terms
from ggp._form.form import Op
from ggp._form.lifting import Lifting

LARGEST_BLOCK = 60
SHIFT = 1e-9  # relative to the diagonal; far above the rounding error of a Cholesky factor of this size


def add_convex_quadratics(lifting: Lifting) -> None:
    """For a block x'Qx with L L' = Q + SHIFT * D and D = diag(Q):  x'Qx + 2 * SHIFT * x'Dx >= |L'x| ** 2.

    The difference of the two sides is SHIFT * x'Dx less a rounding error that it dominates. Likewise
    x'Qx <= |L'x| ** 2. A negligible square (v . x) ** 2 is bounded by 0 and by n * sum((v_i x_i) ** 2)
    instead.
    """
    canonical = lifting.canonical
    bodies = [canonical.objective, *(row.terms for row in canonical.rows)]
    bodies += [terms for atom in canonical.atoms for terms in atom.args]
    done = set()
    for terms in bodies:
        for block in _blocks(terms):
            sign = math.copysign(1.0, next((c for m, c in block.items() if len(m) == 1), 0.0))
            key = frozenset((m, sign * c) for m, c in block.items())
            if key not in done:
                done.add(key)
                _add_block(lifting, {m: sign * c for m, c in block.items()})


def _blocks(terms: Terms) -> list[Terms]:
    """The quadratic terms, grouped by connected atoms. Groups without a cross term are left out."""
    quadratic = {m: c for m, c in terms.items() if [e for _, e in m] in ([2.0], [1.0, 1.0])}
    leader: dict[int, int] = {}

    def find(atom: int) -> int:
        while leader.setdefault(atom, atom) != atom:
            leader[atom] = atom = leader[leader[atom]]
        return atom

    for monomial in quadratic:
        leader[find(monomial[0][0])] = find(monomial[-1][0])
    groups: dict[int, Terms] = {}
    for monomial, coefficient in quadratic.items():
        groups.setdefault(find(monomial[0][0]), {})[monomial] = coefficient
    return [group for group in groups.values() if len(group) > 2]


def _add_block(lifting: Lifting, block: Terms) -> None:
    atoms = sorted({atom for monomial in block for atom, _ in monomial})
    columns = [lifting.atoms[atom] for atom in atoms]
    if len(atoms) > LARGEST_BLOCK or any(block.get(((atom, 2.0),), 0.0) <= 0 for atom in atoms):
        return
    if any(column in lifting.builder.sums for column in columns):
        return
    matrix = np.zeros((len(atoms), len(atoms)))
    for monomial, coefficient in block.items():
        i, j = atoms.index(monomial[0][0]), atoms.index(monomial[-1][0])
        matrix[i, j] = matrix[j, i] = coefficient if i == j else coefficient / 2
    try:
        factor = np.linalg.cholesky(matrix + SHIFT * np.diag(np.diag(matrix)))
    except np.linalg.LinAlgError:
        return
    builder = lifting.builder
    squares, left_out = [], np.zeros(len(atoms))
    for k, weights in enumerate(factor.T):
        if weights[k] ** 2 > 1e3 * SHIFT * matrix[k, k]:
            line = builder.sum(zip(columns, (weights / weights[k]).tolist(), strict=True))
            squares.append((builder.apply(Op.POWER, line, p=2.0), -float(weights[k] ** 2)))
        else:
            left_out += len(atoms) * weights**2
    form = [(lifting.monomial(m), c) for m, c in block.items()]
    diagonal = [lifting.monomial(((atom, 2.0),)) for atom in atoms]
    for shifts, sides in ((2 * SHIFT * np.diag(matrix), (0.0, math.inf)), (-left_out, (-math.inf, 0.0))):
        shifted = [entry for entry in zip(diagonal, shifts.tolist(), strict=True) if entry[1]]
        builder.implied_row([*form, *shifted, *squares], [], *sides)
