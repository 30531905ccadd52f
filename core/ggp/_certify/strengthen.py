"""Redundant links and rows of the mixed form. The script takes only those that its algebra confirms."""

from __future__ import annotations

from collections import Counter, defaultdict
from itertools import pairwise, product

from ggp._certify.mixed import Mixed
from ggp._certify.script import Entries
from ggp._verify.algebra import Monomial, Terms
from ggp._verify.exact import INF, ONE, ZERO, Number

MOST_EXPANDED = 12  # terms of a sum that is multiplied out
FAR = 1e20  # a side or an end beyond this gives no product
MOST_FACTORINGS = 4  # of one monomial
LARGEST_BLOCK = 40  # variables of a quadratic form that is factored exactly


def strengthen(mixed: Mixed) -> None:
    mixed.learn_signs({a for m in mixed.stated if len(m) > 1 for a, _ in m})
    for add in (
        _add_expansions,
        _add_contractions,
        _add_row_products,
        _add_squares,
        _add_factorings,
        _add_growth_rates,
        _add_log_sum_exps,
        _add_log_space,
    ):
        mixed.check()
        add(mixed)


def _add_expansions(mixed: Mixed) -> None:
    """m * S = sum(c * m * t) for a named sum S = sum(c * t), where that needs few new columns."""
    atoms, count = mixed.algebra.atoms, len(mixed.script.problem.variables)
    for monomial in mixed.stated:
        for k, (atom, exponent) in enumerate(monomial if len(monomial) > 1 else ()):
            if exponent == 1 and atoms[atom].kind == "sum" and len(atoms[atom].args[0]) <= MOST_EXPANDED:
                terms = _spread(mixed, atoms[atom].args[0], monomial[:k] + monomial[k + 1 :])
                bilinear = all(sum(abs(e) for _, e in m) <= 2 and all(a < count for a, _ in m) for m in terms)
                if _missing(mixed, terms) <= (4 if bilinear else 1) or any(
                    mixed.entropy(m) is not None for m in terms
                ):
                    _equate(mixed, terms, mixed.monomial(monomial))


def _add_contractions(mixed: Mixed) -> None:
    """sum(c * t * g) = S * g, where some t * g is stated and g holds S or its logarithm."""
    algebra, done = mixed.algebra, set[tuple[int, Monomial]]()
    for monomial in (m for m in mixed.stated if 1 < len(m) <= 4):
        for atom, exponent in monomial:
            kind, args, _ = algebra.atoms[atom]
            name = next(iter(args[0]))[0][0] if kind == "log" and exponent == 1 else atom
            if algebra.atoms[name].kind != "sum" or (name == atom and exponent > 0):
                continue
            terms = algebra.atoms[name].args[0]
            for part in terms if len(terms) <= MOST_EXPANDED else ():
                rest = tuple(factor for factor in monomial if factor not in part)
                if not part or len(rest) + len(part) > len(monomial) or (name, rest) in done:
                    continue
                done.add((name, rest))
                parts, whole = _spread(mixed, terms, rest), algebra.product([terms, {rest: ONE}])
                if _missing(mixed, parts) <= 1 and (name == atom or len(rest) == 1):
                    _equate(mixed, parts, mixed.column(whole), mixed.atoms[name] if name == atom else None)


def _add_row_products(mixed: Mixed) -> None:
    """A row times a variable, where the products already have columns; for an equality, half of them."""
    count, rows = len(mixed.script.problem.variables), [mixed.algebra.rows[row] for row in mixed.rows]
    partners: dict[Monomial, list[int]] = defaultdict(list)
    for monomial in mixed.monomials:
        for k, (atom, exponent) in enumerate(monomial if len(monomial) < 5 else ()):
            if atom < count and exponent >= 1:
                lowered = ((atom, exponent - 1),) if exponent > 1 else ()
                partners[monomial[:k] + lowered + monomial[k + 1 :]].append(atom)
    budget = 20 + 2 * len(mixed.monomials)
    for terms, lower, upper in sorted(rows, key=lambda row: row[1] != row[2]):
        used = [m for m in terms if m]
        for atom, found in Counter(a for m in used for a in partners.get(m, ())).items():
            if found >= 2 and len(used) - found <= (min(found, 6) if lower == upper else 0) and budget > 0:
                budget -= 1
                ends = mixed.script.ranges[atom] if lower < upper else [ZERO]
                for side, end in product(dict.fromkeys((lower, upper)), ends):
                    if abs(side) < FAR and abs(end) < FAR:
                        mixed.script.factors(mixed.column(terms), side, atom, end, mixed.column)


def _add_squares(mixed: Mixed) -> None:
    """A quadratic form that is convex or concave is a sum of squares, by symmetric elimination."""
    done = set()
    for terms in mixed.bodies:
        quadratic = {m: c for m, c in terms.items() if [e for _, e in m] in ([2], [1, 1])}
        for block in _blocks(quadratic):
            if (seen := frozenset(block.items())) not in done and (squares := _squares(block)):
                done.add(seen)
                lines = [(mixed.script.sum((mixed.atoms[a], c) for a, c in line), d) for line, d in squares]
                entries = [(mixed.script.link("power", line, p=2 * ONE), -d) for line, d in lines]
                mixed.script.identity(mixed.entries(block) + entries)


def _blocks(quadratic: Terms) -> list[Terms]:
    """The terms, grouped by connected atoms. Groups without a cross term are left out."""
    groups: dict[int, set[int]] = {}
    for monomial in quadratic:
        small, large = sorted((groups.setdefault(a, {a}) for a in (monomial[0][0], monomial[-1][0])), key=len)
        if small is not large:
            large |= small
            groups.update(dict.fromkeys(small, large))
    blocks: dict[int, Terms] = defaultdict(dict)
    for monomial, coefficient in quadratic.items():
        if 1 < len(group := groups[monomial[0][0]]) <= LARGEST_BLOCK:
            blocks[id(group)][monomial] = coefficient
    return [block for block in blocks.values() if len(block) > 2]


def _squares(block: Terms) -> list[tuple[Entries, Number]]:
    """(line, weight) for each square, or none unless all weights have one sign."""
    atoms = sorted({a for m in block for a, _ in m})
    matrix = {a: dict.fromkeys(atoms, ZERO) for a in atoms}
    for m, c in block.items():
        matrix[m[0][0]][m[-1][0]] = matrix[m[-1][0]][m[0][0]] = c / len(m)
    squares: list[tuple[Entries, Number]] = []
    while matrix:
        pivot = max(matrix, key=lambda a: abs(matrix[a][a]))
        row = matrix.pop(pivot)
        if not (weight := row[pivot]):
            return [] if any(c for line in (row, *matrix.values()) for c in line.values()) else squares
        noise = squares and abs(weight) < 1e-12 * abs(squares[0][1])
        if squares and weight * squares[0][1] < 0 and not noise:
            return []
        squares.append(([(a, c / weight) for a, c in row.items() if c], weight))
        for a, line in matrix.items():
            for b, c in row.items() if row[a] else ():
                line[b] -= row[a] * c / weight
    return squares


def _add_factorings(mixed: Mixed) -> None:
    """w = u * x ** e wherever all three monomials already have columns."""
    known, exponents = mixed.monomials, defaultdict[int, list[Number]](list)
    for monomial in known:
        if len(monomial) == 1:
            exponents[monomial[0][0]].append(monomial[0][1])
    for monomial, column in list(known.items()):
        added = 0
        for k, (atom, exponent) in enumerate(monomial[:8]):
            for e in dict.fromkeys([ONE, *exponents[atom][:8]]):
                rises = exponent * e < 0
                changed = exponent + e if rises else exponent - e
                other = known.get(monomial[:k] + (((atom, changed),) if changed else ()) + monomial[k + 1 :])
                if other is not None and added < MOST_FACTORINGS:
                    factor = mixed.monomial(((atom, e),))
                    if len({other, column, factor}) == 3:
                        added += mixed.script.relate("product", column if rises else other, factor)


def _add_growth_rates(mixed: Mixed) -> None:
    """Where no range says which term grows fastest: x ** q = (x ** p) ** (q / p), and (u +- v) ** 2 >= 0."""
    script, known, exponents = mixed.script, mixed.monomials, defaultdict[int, list[Number]](list)
    for monomial, column in list(known.items()):
        if script.ranges.upper[column] - script.ranges.lower[column] < INF:
            continue
        if len(monomial) == 1 and monomial[0][1] > 1 and script.ranges.lower[column] >= 0:
            exponents[monomial[0][0]].append(monomial[0][1])
        for split in range(1, min(len(monomial), 4)):
            halves = monomial[:split], monomial[split:]
            squares = [tuple((a, 2 * e) for a, e in half) for half in halves]
            if all(square in known for square in squares) and script.ranges.lower[column] < 0:
                for sign in (ONE, -ONE):
                    line = script.sum([(mixed.monomial(halves[0]), ONE), (mixed.monomial(halves[1]), sign)])
                    terms = {squares[0]: ONE, squares[1]: ONE, monomial: 2 * sign}
                    _equate(mixed, terms, script.link("power", line, p=2 * ONE))
    for atom, found in exponents.items():
        for p, q in pairwise(sorted(found)):
            script.relate("power", known[((atom, p),)], p=q / p)


def _add_log_sum_exps(mixed: Mixed) -> None:
    """log(e ** s + e ** t) = s + softplus(t - s), for the logarithm of a positive sum of exponentials."""
    script, atoms = mixed.script, mixed.algebra.atoms
    for atom, column in list(mixed.atoms.items()):
        inner = atoms[next(iter(atoms[atom].args[0]))[0][0]] if atoms[atom].kind == "log" else None
        if inner is None or inner.kind != "sum" or len(terms := inner.args[0]) < 2:
            continue
        if all(c > 0 and [(atoms[a].kind, e) for a, e in m] in ([], [("exp", 1)]) for m, c in terms.items()):
            logs = []
            for m, c in terms.items():
                parts = [
                    script.link("log", script.sum([], c)),
                    *(mixed.column(atoms[a].args[0]) for a, _ in m),
                ]
                logs.append([(j, ONE) for j in parts])
            while len(logs) > 1:
                first, second, *logs = logs
                ratio = script.sum(second + [(j, -c) for j, c in first])
                logs.append([*first, (script.link("softplus", ratio, script.sum(first)), ONE)])
            script.identity([*logs[0], (column, -ONE)])


def _add_log_space(mixed: Mixed) -> None:
    """prod(x ** a) = exp(a . log x) where every atom x is positive. A lone power gains only beside log x."""
    script, atoms = mixed.script, mixed.algebra.atoms
    logged = {next(iter(atoms[a].args[0]))[0][0] for a in mixed.atoms if atoms[a].kind == "log"}
    for monomial in mixed.stated:
        varying = [(a, e) for a, e in monomial if atoms[a].kind != "sum" or len(atoms[a].args[0]) > 1]
        gains = len(varying) > 1 or any(a in logged and e != 1 for a, e in varying)
        if gains and all(script.is_positive(mixed.atoms[a]) for a, _ in monomial):
            mixed.check()
            script.relate("exp", script.sum((script.link("log", mixed.atoms[a]), e) for a, e in monomial))


def _spread(mixed: Mixed, terms: Terms, factor: Monomial) -> Terms:
    return mixed.algebra.spread(terms, {factor: ONE})


def _equate(mixed: Mixed, terms: Terms, column: int, factor: int | None = None) -> None:
    mixed.script.identity([*mixed.entries(terms), (column, -ONE)], terms.get((), ZERO), factor)


def _missing(mixed: Mixed, terms: Terms) -> int:
    return sum(m not in mixed.monomials and (len(m) > 1 or m[0][1] != 1) for m in terms if m)
