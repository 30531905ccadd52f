"""A long sum of squared residuals in a few variables, as a short one: the data's sufficient statistics."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from operator import mul

CONDITION = Fraction(1, 10**12)  # a smaller pivot leaves a valley so flat that rounding could tilt it


def fewer_squares(
    weights: Sequence[float], columns: Sequence[Sequence[float]]
) -> list[tuple[float, list[float]]] | None:
    """Pairs (d, l) with  sum(w[i] * (a[i] . x) ** 2) = sum(d * (l . x) ** 2),  one for each column of a.

    The weights are positive, and the last column holds the constants. a' W a = L D L' is worked out exactly,
    so each number is rounded once, whatever cancels. None if the variables' columns are nearly dependent.
    """
    (whole, unit), scaled = _whole(weights), [_whole(column) for column in columns]
    gram = []
    for j, (column, own) in enumerate(scaled):
        weighted = list(map(mul, whole, column))
        row = [Fraction(sum(map(mul, weighted, other)), unit * own * its) for other, its in scaled[j:]]
        gram.append([Fraction(0)] * j + row)
    diagonal, squares = [row[j] for j, row in enumerate(gram)], []
    for j, row in enumerate(gram):
        if j + 1 == len(gram) and not row[j]:
            break
        if j + 1 < len(gram) and row[j] <= CONDITION * diagonal[j]:
            return None
        line = [entry / row[j] for entry in row]
        if not all(1e-40 < abs(number) < 1e40 for number in (row[j], *line) if number):
            return None
        for k in range(j + 1, len(gram)):
            gram[k][k:] = [entry - line[k] * above for entry, above in zip(gram[k][k:], row[k:], strict=True)]
        squares.append((float(row[j]), list(map(float, line))))
    return squares


def _whole(numbers: Sequence[float]) -> tuple[list[int], int]:
    """Their numerators over one denominator."""
    ratios = [number.as_integer_ratio() for number in numbers]
    unit = max(below for _, below in ratios)
    return [above * (unit // below) for above, below in ratios], unit
