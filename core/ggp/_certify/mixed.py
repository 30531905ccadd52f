"""The mixed form in exact numbers: monomials as chains of products and powers."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ggp._certify.rounded import Rounded
from ggp._certify.script import Entries, Script
from ggp._form.formulation import LONG_PRODUCT
from ggp._kernel.deduction import Deduction
from ggp._kernel.journal import Journal
from ggp._verify.algebra import Algebra, Monomial, Terms, key
from ggp._verify.exact import INF, ONE, ZERO


def used_atoms(algebra: Algebra, bodies: Iterable[Terms]) -> list[int]:
    """In the order that they were made, so each comes after its parts."""
    used = {a for terms in bodies for m in terms for a, _ in m}
    for atom in range(len(algebra.atoms) - 1, -1, -1):
        if atom in used:
            used.update(a for terms in algebra.atoms[atom].args for m in terms for a, _ in m)
    return sorted(used)


def binding_rows(script: Script) -> list[int]:
    """The constraints that say more than the variables' ranges do."""
    algebra, count, found = script.algebra, len(script.problem.variables), []
    for row, (terms, lower, upper) in enumerate(algebra.rows):
        match [m for m in terms if m]:
            case [((j, 1),) as m] if j < count:
                ends = [terms[m] * x + terms.get((), ZERO) for x in algebra.box[j]]
                binds = min(ends) < lower or max(ends) > upper
            case _:
                binds = lower > -INF or upper < INF
        found += [row] * binds
    return found


def _log_sign(algebra: Algebra, goal: Terms) -> int:
    """The sign of an objective that is one long product of positive atoms, and otherwise 0."""
    if len(goal) != 1:
        return 0
    ((monomial, coefficient),) = goal.items()
    keys = {algebra.atoms[a].key for a, _ in monomial}
    if len(monomial) < LONG_PRODUCT or not (keys <= algebra.nonnegative and keys <= algebra.nonzero):
        return 0
    return 1 if coefficient > 0 else -1


class Mixed:
    """`monomials` has the column of each that has one, and `stated` lists those of the problem itself.

    An objective that is a long product is replaced by its logarithm.
    """

    def __init__(self, script: Script, check: Callable[[], None]) -> None:
        self.script, self.algebra, self.check = script, script.algebra, check
        self.atoms = {j: j for j in range(len(script.problem.variables))}
        self.monomials: dict[Monomial, int] = {}
        self.rows = binding_rows(script)
        algebra, domains = self.algebra, list(self.algebra.domains)
        goal = algebra.rows[0][0]
        self.log_sign = _log_sign(algebra, goal)
        self.bodies = [{} if self.log_sign else goal, *(algebra.rows[row][0] for row in self.rows), *domains]
        for atom in used_atoms(algebra, [goal, *self.bodies]):
            check()
            if atom not in self.atoms:
                self.atoms[atom] = self._function(atom)
                self.bodies += algebra.atoms[atom].args
        self.stated = sorted({m: None for terms in self.bodies for m in terms if m}, key=len)
        for monomial in self.stated:
            check()
            self.monomial(monomial)
        for row in self.rows:
            check()
            script.row(row, self.column(algebra.rows[row][0]))
        script.rows.update(dict.fromkeys(map(self.column, domains)))
        if self.log_sign:
            self.objective = script.sum(self._logarithm(goal), own=True)
            script.logs(0, self.objective, ZERO)
        else:
            self.objective = script.sum(self.entries(goal), goal.get((), ZERO), own=True)
            script.row(0, self.objective)

    def rounded(self) -> Rounded:
        unknowns = range(len(self.script.problem.variables))
        return Rounded(self.script, self.objective, unknowns, log_sign=float(self.log_sign))

    def learn_signs(self, atoms: Iterable[int]) -> None:
        """Propagate, and write the steps that show any of these atoms to be positive."""
        columns = [self.atoms[a] for a in atoms if not self.script.is_positive(self.atoms[a])]
        if not columns:
            return
        rounded = self.rounded()
        book = Journal(box := rounded.box())
        if Deduction(book).propagate():
            lower, transcript = box.ranges()[0], rounded.transcript(int(book.facts))
            for j in (rounded.positions[j] for j in columns if j in rounded.positions):
                if lower[j] > 1e-30:
                    transcript.need(book.reason_for(2 * j))
            transcript.mark(records := book.take())
            for step in transcript.steps(records):
                self.script.narrow(step)

    def entries(self, terms: Terms) -> Entries:
        return [(self.monomial(m), c) for m, c in terms.items() if m]

    def column(self, terms: Terms) -> int:
        known = self.script.known.get(key(terms))
        return self.script.sum(self.entries(terms), terms.get((), ZERO)) if known is None else known

    def monomial(self, monomial: Monomial) -> int:
        if monomial not in self.monomials:
            self.monomials[monomial] = self._new_monomial(monomial)
        return self.monomials[monomial]

    def entropy(self, monomial: Monomial) -> int | None:
        """The atom x, if this is x * log(x)."""
        if len(monomial) == 2 and monomial[0][1] == monomial[1][1] == 1:
            kind, args, _ = self.algebra.atoms[monomial[1][0]]
            if kind == "log" and args[0] == {monomial[:1]: ONE}:
                return monomial[0][0]
        return None

    def _logarithm(self, goal: Terms) -> Entries:
        ((monomial, coefficient),) = goal.items()
        factors = [(self.atoms[a], e) for a, e in monomial]
        factors += [] if abs(coefficient) == 1 else [(self.script.sum([], abs(coefficient)), ONE)]
        return [(self.script.link("log", j), self.log_sign * e) for j, e in factors]

    def _new_monomial(self, monomial: Monomial) -> int:
        (atom, exponent), script = monomial[0], self.script
        if len(monomial) == 1:
            return self.atoms[atom] if exponent == 1 else script.link("power", self.atoms[atom], p=exponent)
        if self.entropy(monomial) is not None:
            return script.link("xlogx", self.atoms[atom])
        if len(monomial) > 32:  # in halves, so that neither the depth nor the work is quadratic
            left, right = monomial[: len(monomial) // 2], monomial[len(monomial) // 2 :]
        else:
            splits = [(monomial[:k] + monomial[k + 1 :], monomial[k : k + 1]) for k in range(len(monomial))]
            left, right = next((s for s in reversed(splits) if s[0] in self.monomials), splits[-1])
        return script.link("product", self.monomial(left), self.monomial(right))

    def _function(self, atom: int) -> int:
        kind, args, _ = self.algebra.atoms[atom]
        columns = [self.column(terms) for terms in args]
        return columns[0] if kind == "sum" else self.script.link(kind, *columns)
