"""Convex quadratic forms, which a sum of separately relaxed products would hide."""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy

import numpy as np

from ggp._form.canonical import Atom, Canonical, Terms
from ggp._form.form import Op
from ggp._form.lifting import Lifting
from ggp._subsolvers.protocols import Vector

LARGEST_BLOCK = 60
MANY_PRODUCTS = 60
LARGEST_SQUARED = 300
MARGIN = 5e-11  # as SHIFT; above the error of a factor of that size, n ** 2 * 2e-16
SHIFT = 1e-9  # relative to the diagonal; far above the rounding error of a Cholesky factor of this size


def add_convex_quadratics(lifting: Lifting) -> None:
    """For a block x'Qx with L L' = Q + s * D and D = diag(Q):  x'Qx + (s + SHIFT) * x'Dx >= |L'x| ** 2.

    The difference of the two sides is SHIFT * x'Dx less a rounding error that it dominates. Likewise
    x'Qx + (s - SHIFT) * x'Dx <= |L'x| ** 2. With s = -SHIFT the first row needs no range for x, and
    s = SHIFT serves a singular Q. A negligible square (v . x) ** 2 is bounded by 0 and by
    n * sum((v_i x_i) ** 2) instead.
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


def without_products(canonical: Canonical) -> Canonical:
    """Large convex blocks as sums of squares, which need n columns where the products need n ** 2 / 2.

    With L L' = Q - d * D and d > 0:  x'Qx >= |L'x| ** 2 + (d - MARGIN) * x'Dx.  That stands in for a block of
    the objective or of a one-sided row, so the problem is relaxed by no more than `MARGIN` * x'Dx.
    """
    relaxed = copy(canonical)
    relaxed.atoms = list(canonical.atoms)
    relaxed.objective = _as_squares(relaxed, canonical.objective, 1.0)
    relaxed.rows = [
        row._replace(terms=_as_squares(relaxed, row.terms, 1.0 if row.upper < math.inf else -1.0))
        if math.isinf(row.upper - row.lower)
        else row
        for row in canonical.rows
    ]
    return relaxed if len(relaxed.atoms) > len(canonical.atoms) else canonical


def _as_squares(canonical: Canonical, terms: Terms, sign: float) -> Terms:
    variables = canonical.problem.variables
    for block in _blocks(terms) if len(terms) > MANY_PRODUCTS else ():
        canonical.check()
        atoms = sorted({atom for monomial in block for atom, _ in monomial})
        if len(block) < max(MANY_PRODUCTS, 3 * len(atoms)) or len(atoms) > LARGEST_SQUARED:
            continue
        if any(
            a >= len(variables) or (variables[a].integer and variables[a].interval == (0, 1)) for a in atoms
        ):
            continue  # a product with a binary is relaxed well as it stands
        matrix = sign * _matrix(block, atoms)
        diagonal = np.diag(matrix)
        if diagonal.min() < 1e-50:
            continue
        # As much as can be stays on the diagonal, where cuts for on-off variables act.
        share = 0.9 * float(np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal)))[0])
        if share < 10 * MARGIN:
            continue
        terms = {m: c for m, c in terms.items() if m not in block}
        for atom, entry, weights in zip(
            atoms, diagonal.tolist(), np.linalg.cholesky(matrix - share * np.diag(diagonal)).T, strict=True
        ):
            size = float(np.abs(weights).max())
            line: Terms = {((a, 1.0),): w / size for a, w in zip(atoms, weights.tolist(), strict=True) if w}
            terms[((atom, 2.0),)] = sign * (share - MARGIN) * entry
            terms[((len(canonical.atoms), 2.0),)] = sign * size**2
            canonical.atoms.append(Atom("sum", (line,)))
    return terms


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


def _matrix(block: Terms, atoms: list[int]) -> Vector:
    matrix, places = np.zeros((len(atoms), len(atoms))), {atom: k for k, atom in enumerate(atoms)}
    for monomial, coefficient in block.items():
        i, j = places[monomial[0][0]], places[monomial[-1][0]]
        matrix[i, j] = matrix[j, i] = coefficient if i == j else coefficient / 2
    return matrix


def _add_block(lifting: Lifting, block: Terms) -> None:
    atoms = sorted({atom for monomial in block for atom, _ in monomial})
    columns = [lifting.atoms[atom] for atom in atoms]
    if len(atoms) > LARGEST_BLOCK or any(block.get(((atom, 2.0),), 0.0) <= 0 for atom in atoms):
        return
    matrix = _matrix(block, atoms)
    for shift in (-SHIFT, SHIFT):
        with suppress(np.linalg.LinAlgError):
            factor = np.linalg.cholesky(matrix + shift * np.diag(np.diag(matrix)))
            break
    else:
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
    above, below = (shift + SHIFT) * np.diag(matrix), (shift - SHIFT) * np.diag(matrix) - left_out
    for shifts, sides in ((above, (0.0, math.inf)), (below, (-math.inf, 0.0))):
        shifted = [entry for entry in zip(diagonal, shifts.tolist(), strict=True) if entry[1]]
        builder.implied_row([*form, *shifted, *squares], [], *sides, exact=True)
