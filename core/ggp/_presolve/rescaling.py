"""Maranas and Floudas's variable rescaling, for whole exponents.

The chord of exp is tight when log x has a narrow range. So a variable with a wide or nonpositive range is
shifted to u = x + shift, whose ends lie within a factor of two, and (u - shift) ** n is multiplied out.
Their factor on u changes no chord, and is left out. Each shift is a power of two, so the identity is exact.
"""

from __future__ import annotations

import itertools
import math

from ggp._form.canonical import Monomial
from ggp._form.form import LOGGED, Op
from ggp._form.lifting import Lifting
from ggp._subsolvers.protocols import Vector

MOST_TERMS = 64  # that one monomial is multiplied out to
MOST_DEGREE = 12  # with the limits on a shift, keeps every coefficient far from overflow


def add_rescalings(lifting: Lifting, lower: Vector, upper: Vector) -> bool:
    """`lower` and `upper` are the variables' ranges. True if every monomial now has an exponential form."""
    shifts = {}
    for j, (least, most) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        if 1e-6 < most - 2 * least < 1e6 and most - least > 1e-6:
            shifts[j] = 2.0 ** math.ceil(math.log2(most - 2 * least))
    curved = [m for m in lifting.stated if len(m) > 1 or m[0][1] != 1.0]
    complete = True
    for monomial in curved:
        added = _add_identity(lifting, monomial, shifts)
        complete &= added or all(atom in lifting.exponential for atom, _ in monomial)
    return complete


def _add_identity(lifting: Lifting, monomial: Monomial, shifts: dict[int, float]) -> bool:
    builder = lifting.builder
    shifted = {a: int(e) for a, e in monomial if a in shifts and e > 0 and e.is_integer()}
    rest = [(lifting.atoms[a], e) for a, e in monomial if a not in shifted]
    if (
        not shifted
        or any(a not in lifting.exponential for a, _ in monomial if a not in shifted)
        or sum(shifted.values()) > MOST_DEGREE
        or math.prod(n + 1 for n in shifted.values()) > MOST_TERMS
    ):
        return False
    columns = [builder.sum([(a, 1.0)], shifts[a]) for a in shifted]
    entries, constants = [(lifting.monomial(monomial), -1.0)], []
    for powers in itertools.product(*(range(n + 1) for n in shifted.values())):
        coefficient = math.prod(
            math.comb(n, k) * (-shifts[a]) ** (n - k)
            for (a, n), k in zip(shifted.items(), powers, strict=True)
        )
        factors = rest + [(column, float(k)) for column, k in zip(columns, powers, strict=True) if k]
        if not factors:
            constants.append(coefficient)
        elif len(factors) == 1 and factors[0][1] == 1.0:
            entries.append((factors[0][0], coefficient))
        else:
            for column, _ in factors:
                builder.flags[column] |= LOGGED
            exponent = builder.sum((builder.apply(Op.LOG, column), e) for column, e in factors)
            entries.append((builder.apply(Op.EXP, exponent), coefficient))
    builder.implied_row(entries, constants, 0.0, 0.0)
    return True
