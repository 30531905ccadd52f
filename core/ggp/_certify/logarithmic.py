"""The log form in exact numbers: each row reads log P <= log Q, through trees of softplus links."""

from __future__ import annotations

from collections.abc import Callable

from ggp._certify.mixed import Mixed, binding_rows, used_atoms
from ggp._certify.rounded import Rounded
from ggp._certify.script import Entries, Script
from ggp._form.form import Op
from ggp._verify.algebra import Key, Monomial, Terms, constant, key
from ggp._verify.exact import INF, ONE, ZERO, Number


def log_form(script: Script, check: Callable[[], None]) -> Rounded | None:
    """None unless the variables are positive and continuous, and every sum inside a term is a posynomial."""
    algebra, variables = script.algebra, script.problem.variables
    rows, unknowns = binding_rows(script), range(len(variables))
    for atom in used_atoms(algebra, (algebra.rows[row][0] for row in (0, *rows))):
        kind, args, _ = algebra.atoms[atom]
        if kind != "variable" and (kind != "sum" or min(args[0].values()) < 0):
            return None
    if not variables or any(v.integer for v in variables):
        return None
    if not all(map(script.is_positive, unknowns)):
        Mixed(script, check).learn_signs(unknowns)
        if not all(map(script.is_positive, unknowns)):
            return None
        script.forget()
    logs = _Logs(script)
    first_link = len(script.ranges.links)
    for row in rows:
        check()
        terms, lower, upper = algebra.rows[row]
        sides = [(side, way) for side, way in ((upper, 1), (lower, -1)) if abs(side) < INF]
        for side, way in sides:
            if body := algebra.add([(ONE, terms)], constant(-side)):
                column = script.sum(logs.difference(body, way))
                if lower < upper or way == sides[0][1]:
                    script.logs(row, column, side)
    terms = algebra.rows[0][0]
    signs = {1.0 if c > 0 else -1.0 for c in terms.values()}
    log_sign = signs.pop() if len(signs) == 1 else 0.0
    if log_sign:
        script.logs(0, objective := script.sum(logs.difference(terms, 1), own=True), ZERO)
    else:
        entries = [(logs.value(m, 1 if c > 0 else -1), c) for m, c in terms.items() if m]
        script.row(0, objective := script.sum(entries, terms.get((), ZERO), own=True))
    rounded = Rounded(script, objective, logs.unknowns, first_link, logs.ratios, log_sign)
    # Another link is left only by a coefficient whose logarithm is not known well enough to be folded.
    return rounded if all(link.op in (Op.SOFTPLUS, Op.EXP) for link in rounded.form.links) else None


class _Logs:
    """`ratios` are the arguments of the links that the objective or a row would push above their curve.

    A `way` is 1 for a quantity that is wanted small, and -1 for one that is wanted large.
    """

    def __init__(self, script: Script) -> None:
        self._script, self._atoms = script, script.algebra.atoms
        self.unknowns = [script.link("log", j) for j in range(len(script.problem.variables))]
        self.ratios: set[int] = set()
        self._made: dict[tuple[Key, int], Entries] = {}

    def difference(self, terms: Terms, way: int) -> Entries:
        """log P - log Q, for terms = P - Q."""
        entries: Entries = []
        for sign in (1, -1):
            if part := {m: sign * c for m, c in terms.items() if sign * c > 0}:
                entries += [(j, sign * c) for j, c in self._of_sum(part, sign * way)]
        return entries

    def value(self, monomial: Monomial, way: int) -> int:
        log = self._script.sum(self._of_term(monomial, ONE, way))
        self.ratios.update([log] * (way < 0))
        return self._script.link("exp", log)

    def _of_term(self, monomial: Monomial, coefficient: Number, way: int) -> Entries:
        script = self._script
        entries = [] if coefficient == 1 else [(script.link("log", script.sum([], coefficient)), ONE)]
        for atom, exponent in monomial:
            if self._atoms[atom].kind == "variable":
                entries.append((self.unknowns[atom], exponent))
            else:
                inner = self._of_sum(self._atoms[atom].args[0], way if exponent > 0 else -way)
                entries += [(j, exponent * c) for j, c in inner]
        return entries

    def _of_sum(self, terms: Terms, way: int) -> Entries:
        """Pairing terms off keeps every link's argument short."""
        if (name := (key(terms), way)) not in self._made:
            logs = [self._of_term(m, c, way) for m, c in sorted(terms.items())]
            while len(logs) > 1:
                paired = [self._of_pair(logs[k], logs[k + 1], way) for k in range(0, len(logs) - 1, 2)]
                logs = paired + logs[2 * len(paired) :]
            self._made[name] = logs[0]
        return self._made[name]

    def _of_pair(self, first: Entries, second: Entries, way: int) -> Entries:
        ratio = self._script.sum(second + [(j, -c) for j, c in first])
        self.ratios.update([ratio] * (way < 0))
        return [*first, (self._script.link("softplus", ratio, self._script.sum(first)), ONE)]
