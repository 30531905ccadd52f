"""What an expression or a column means: a sum of monomials in atoms, with exact rational numbers.

An atom is a variable, a named sum, or a function of such sums. Two things with the same terms are equal at
every feasible point. Every monomial is defined there: `power` and `log` may be given only an argument that is
in their domain at every feasible point, and they remember that it is.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable, postorder
from ggp._model.problem import Problem
from ggp._verify.exact import INF, ONE, ZERO, Number, Range, exact, meet, scaled

Monomial: TypeAlias = tuple[tuple[int, Number], ...]  # (atom, exponent), sorted
Terms: TypeAlias = dict[Monomial, Number]
Key: TypeAlias = frozenset[tuple[Monomial, Number]]

FUNCTIONS = ("exp", "log", "sin", "cos", "abs", "max", "min", "softplus", "logsumexp")
MOST_BITS = 100_000  # of a coefficient or an exponent
MOST_TERMS = 200_000  # that one expansion may make


class Refusal(Exception):
    """A step does not follow, or is beyond the checker's limits."""


class Atom(NamedTuple):
    kind: str
    args: tuple[Terms, ...]
    key: Key  # of the atom's own terms


def key(terms: Terms) -> Key:
    return frozenset(terms.items())


def constant(value: Number) -> Terms:
    return {(): value} if value else {}


def short(value: Number, repeats: Number = 1) -> Number:
    if value is ONE:
        return value
    if (value.numerator.bit_length() + value.denominator.bit_length() - 2) * abs(repeats) > MOST_BITS:
        raise Refusal(f"a number needs more than {MOST_BITS} bits")
    return value


class Algebra:
    """`rows` has the terms and the range of the minimised objective, and then of each constraint.

    `box` has the variables' ranges, rows on one variable included. `domains` lists what must be >= 0.
    """

    def __init__(self, problem: Problem) -> None:
        variables = problem.variables
        self.atoms = [Atom("variable", (), key({((j, ONE),): ONE})) for j in range(len(variables))]
        self._known: dict[object, int] = {}
        self._places = {id(v): j for j, v in enumerate(variables)}
        self.box: list[Range] = [(exact(v.interval[0]), exact(v.interval[1])) for v in variables]
        sides = [(exact(c.interval[0]), exact(c.interval[1])) for c in problem.constraints]
        for row, (lower, upper) in zip(problem.constraints, sides, strict=True):
            body = row.body
            while isinstance(body, Sum) and len(body.args) == 1 and body.coefficients[0]:
                shift, factor, body = exact(body.constant), exact(body.coefficients[0]), body.args[0]
                lower, upper = scaled(1 / factor, lower - shift, upper - shift)
            if (j := self._places.get(id(body))) is not None:
                self.box[j] = meet(self.box[j], (lower, upper))
        self.nonnegative = {self.atoms[j].key for j, (lower, _) in enumerate(self.box) if lower >= 0}
        self.nonzero = {
            self.atoms[j].key for j, v in enumerate(variables) if v.positive or self.box[j][0] > 0
        }
        self.domains: list[Terms] = []
        self._special = {j for j, v in enumerate(variables) if v.integer and self.box[j] == (0, 1)}
        goal, *bodies = self._read([problem.objective, *(c.body for c in problem.constraints)])
        self.rows = [(self.add([(exact(problem.sign), goal)]), -INF, INF)]
        self.rows += [(self.add([(ONE, body)]), *side) for body, side in zip(bodies, sides, strict=True)]

    def _read(self, roots: list[Expression]) -> list[Terms]:
        nodes, found = list(postorder(roots)), dict[int, Terms]()
        uses = Counter([*map(id, roots), *(id(arg) for node in nodes for arg in node.args)])
        for node in nodes:
            args = [found[id(arg)] for arg in node.args]
            if isinstance(node, Variable):
                terms = self.single(self._places[id(node)])
            elif isinstance(node, Constant):
                terms = constant(exact(node.value))
            elif isinstance(node, Sum) and len(args) == 1 and not node.constant:
                (monomial, c), factor = self._as_term(args[0]), exact(node.coefficients[0])
                terms = {monomial: short(factor * c)} if factor and c else {}
            elif isinstance(node, Sum):
                parts = [*zip(map(exact, node.coefficients), args, strict=True)]
                in_place = parts and parts[0][0] == 1 and uses[id(node.args[0])] == 1 and len(args[0]) > 1
                total = parts.pop(0)[1] if in_place else {}
                terms = self.add([*parts, (ONE, constant(exact(node.constant)))], total)
            elif isinstance(node, Product):
                terms = self.product(args, opened=False)
            elif isinstance(node, Power):
                terms = self.power(args[0], exact(node.exponent))
            elif isinstance(node, Call) and node.function in FUNCTIONS:
                terms = self.call(node.function, *(self.add([(ONE, arg)]) for arg in args))
            else:
                raise Refusal(f"certificates do not cover the function in {node!r}")
            found[id(node)] = terms
        return [found[id(root)] for root in roots]

    def single(self, atom: int) -> Terms:
        return dict(self.atoms[atom].key)

    def add(self, parts: Iterable[tuple[Number, Terms]], total: Terms | None = None) -> Terms:
        """total + sum(factor * terms), in which no term is a named sum by itself."""
        total = {} if total is None else total
        for factor, terms in parts:
            for m, c in terms.items():
                if len(m) == 1 and self.atoms[m[0][0]].kind == "sum" and m[0][1] == 1:
                    self.add([(factor * c, self.atoms[m[0][0]].args[0])], total)
                elif value := total.pop(m, ZERO) + factor * c:
                    total[m] = value
        return total

    def product(self, factors: Iterable[Terms], *, opened: bool = True) -> Terms:
        coefficient, powers = ONE, list[tuple[int, Number]]()
        for monomial, c in map(self._as_term, factors):
            coefficient, powers = short(coefficient * c), [*powers, *monomial]
        term = self._term(coefficient, powers)
        return self.add([(ONE, term)]) if opened else term

    def spread(self, first: Terms, second: Terms) -> Terms:
        """first * second, term by term."""
        if len(first) * len(second) > MOST_TERMS:
            raise Refusal(f"an expansion has more than {MOST_TERMS} terms")
        return self.add(
            (ONE, self._term(short(c * d), m + n)) for m, c in first.items() for n, d in second.items()
        )

    def power(self, base: Terms, p: Number) -> Terms:
        monomial, c = self._as_term(base) if p else ((), ONE)
        if p < 0:
            self._exclude_zero(monomial, c)
        if p.denominator > 1 and c:
            monomial = self._sizes(monomial, c)
        elif c:
            return self.add([(ONE, self._term(short(c, p) ** int(p), [(a, e * p) for a, e in monomial]))])
        return self.add([(ONE, self._term(ONE, [(a, e * p) for a, e in monomial]))]) if c else {}

    def call(self, name: str, *args: Terms) -> Terms:
        if name == "min":
            return self.add([(-ONE, self.call("max", *(self.add([(-ONE, arg)]) for arg in args)))])
        if name == "max" and len(args) > 2:
            half = len(args) // 2
            return self.call(name, self.call(name, *args[:half]), self.call(name, *args[half:]))
        if name == "max" and len(args) == 1:
            return args[0]
        if name in ("softplus", "logsumexp"):
            parts = [self.call("exp", arg) for arg in args] + [{(): ONE}] * (name == "softplus")
            return self.call("log", self.add((ONE, part) for part in parts))
        if name == "log":
            monomial, c = self._as_term(args[0])
            self._exclude_zero(monomial, c)
            return self.add((e, self._log(a)) for a, e in (self._sizes(monomial, c) if c else ()))
        if name == "exp":  # exp(c * log(x) + t) = x ** c * exp(t)
            logs = {m for m in args[0] if len(m) == 1 and m[0][1] == 1 and self.atoms[m[0][0]].kind == "log"}
            powers = [(next(iter(self.atoms[m[0][0]].args[0]))[0][0], args[0][m]) for m in logs]
            rest = {m: c for m, c in args[0].items() if m not in logs}
            powers += [(self._atom("exp", rest), ONE)] if rest else []
            return self.add([(ONE, self._term(ONE, powers))])
        return self.single(self._atom(name, *args))

    def expanded(self, terms: Terms, factor: Terms) -> Terms:
        """terms * factor, multiplied out until no named sum has an exponent of 1 or more."""
        (extra, scale), total = self._as_term(factor), Terms()
        pending = [item for m, c in terms.items() for item in self._term(c * scale, m + extra).items()]
        for _ in range(MOST_TERMS):
            if not pending or len(pending) > MOST_TERMS:
                break
            monomial, c = pending.pop()
            atom = next((a for a, e in monomial if e >= 1 and self.atoms[a].kind == "sum"), None)
            if atom is None:
                self.add([(c, {monomial: ONE})], total)
                continue
            for m, d in self.atoms[atom].args[0].items():
                pending += self._term(short(c * d), [*monomial, (atom, -ONE), *m]).items()
        if pending:
            raise Refusal(f"an expansion has more than {MOST_TERMS} terms")
        return total

    def is_nonnegative(self, terms: Terms) -> bool:
        for monomial, c in terms.items():
            if c <= ZERO:
                return False
            for a, e in monomial:
                if self.atoms[a].key not in self.nonnegative and e % 2:
                    return False
        return True

    def is_nonzero(self, terms: Terms) -> bool:
        if len(terms) > 1 and not self.is_nonnegative(terms):
            return False
        return any(self.nonzero.issuperset([self.atoms[a].key for a, _ in m]) for m in terms)

    def _as_term(self, terms: Terms) -> tuple[Monomial, Number]:
        if len(terms) > 1:
            return ((self._atom("sum", terms), ONE),), ONE
        return next(iter(terms.items()), ((), ZERO))

    def _term(self, coefficient: Number, powers: Iterable[tuple[int, Number]]) -> Terms:
        """A binary's positive powers are all equal, and a named number's whole powers are numbers."""
        exponents: dict[int, Number] = {}
        for atom, exponent in powers:
            exponents[atom] = short(exponents[atom] + exponent if atom in exponents else exponent)
        for atom in self._special.intersection(exponents):
            if self.atoms[atom].kind == "sum":
                whole, exponents[atom] = divmod(exponents[atom], 1)
                coefficient = short(coefficient * short(self.atoms[atom].args[0][()], whole) ** int(whole))
            elif exponents[atom] > 0:
                exponents[atom] = ONE
        return (
            {tuple(sorted(item for item in exponents.items() if item[1])): coefficient} if coefficient else {}
        )

    def _exclude_zero(self, monomial: Monomial, coefficient: Number) -> None:
        self.nonzero.update(self.atoms[a].key for a, _ in monomial)
        if not coefficient:
            self._require({(): -ONE})  # no point is feasible

    def _require(self, terms: Terms) -> None:
        if not self.is_nonnegative(terms) and key(terms) not in self.nonnegative:
            self.domains.append(terms)
        self.nonnegative.add(key(terms))

    def _sizes(self, monomial: Monomial, coefficient: Number) -> Monomial:
        """A term that is >= 0 is the product of its factors' absolute values."""
        self._require(self.add([(coefficient, {monomial: ONE})]))
        if coefficient > 0 and len(monomial) == 1 and monomial[0][1] % 2 == 1:
            self._require(self.single(monomial[0][0]))
        sizes = [] if abs(coefficient) == 1 else [(self._atom("sum", {(): abs(coefficient)}), ONE)]
        for atom, exponent in monomial:
            signed = self.atoms[atom].key in self.nonnegative
            sizes.append((atom if signed else self._atom("abs", self.single(atom)), exponent))
            if self.atoms[atom].key in self.nonzero:
                self.nonzero.add(self.atoms[sizes[-1][0]].key)
        return tuple(sizes)

    def _log(self, atom: int) -> Terms:
        kind, args, _ = self.atoms[atom]
        return args[0] if kind == "exp" else self.single(self._atom("log", {((atom, ONE),): ONE}))

    def _atom(self, kind: str, *args: Terms) -> int:
        keys = frozenset(map(key, args))
        atom = self._known.setdefault((kind, keys), len(self.atoms))
        if atom == len(self.atoms):
            own = next(iter(keys)) if kind == "sum" else key({((atom, ONE),): ONE})
            self.atoms.append(Atom(kind, tuple(map(dict, args)), own))
            if kind in ("exp", "abs") or (kind in ("sum", "max") and any(map(self.is_nonnegative, args))):
                self.nonnegative.add(own)
            if kind == "exp" or (kind == "sum" and self.is_nonzero(args[0])):
                self.nonzero.add(own)
            if kind == "sum" and set(args[0]) == {()}:
                self._special.add(atom)
        return atom
