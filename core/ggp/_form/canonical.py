"""A problem as signomials over atoms. An atom is a variable, a named sum or a function of signomials.

Nothing is multiplied out: a sum inside a product or a power is named, and the whole is then one monomial.
Constants are folded in double precision, and the proofs are about the folded problem.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ggp._model.errors import ModelError
from ggp._model.expression import (
    FUNCTIONS,
    Call,
    Constant,
    Expression,
    Power,
    Product,
    Sum,
    Variable,
    postorder,
)
from ggp._model.problem import Problem

Monomial: TypeAlias = tuple[tuple[int, float], ...]  # (atom, exponent), sorted; () is the constant 1
Terms: TypeAlias = dict[Monomial, float]

CANCELLED = 1e-15  # a sum this much smaller than its terms is zero but for rounding
LONG = 64  # factors and their atoms, beyond which a product grows in place


class Atom(NamedTuple):
    kind: str  # "variable", "sum", "xlogx" or one of FUNCTIONS
    args: tuple[Terms, ...]


class Row(NamedTuple):
    terms: Terms
    lower: float
    upper: float


class _Chain:
    """A long product that is still growing: coefficient * prod(atom ** (sign * exponent))."""

    def __init__(self) -> None:
        self.coefficient, self.sign = 1.0, 1.0
        self.exponents: dict[int, float] = {}
        self._fresh: list[int] = []

    def times(self, monomial: Monomial, coefficient: float) -> None:
        self.coefficient *= coefficient
        if self.coefficient == 0.0:
            raise OverflowError
        for atom, exponent in monomial:
            self.exponents[atom] = _snapped(self.exponents.get(atom, 0.0) + self.sign * exponent)
            self._fresh.append(atom)

    def invert(self) -> list[int]:
        """Returns the atoms that have not been divided by before."""
        if not math.isfinite(self.coefficient):
            raise OverflowError
        self.coefficient, self.sign = 1.0 / self.coefficient, -self.sign
        fresh, self._fresh = self._fresh, []
        return fresh

    def monomial(self) -> Monomial:
        return tuple(sorted((atom, self.sign * e) for atom, e in self.exponents.items() if e))


class Canonical:
    """Minimise `objective` subject to `rows`. The first atoms are the problem's variables, in order.

    Simplifying x / x or sqrt(x) ** 2 would lose a domain, so domains are kept apart: every feasible point has
    the atoms in `nonnegative` >= 0 and those in `nonzero` != 0. `undefined` says that no point is in the
    domain.
    """

    def __init__(self, problem: Problem, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called row by row, here and while forms are built. It may raise, to meet a limit."""
        self.problem, self.check = problem, check
        self.atoms = [Atom("variable", ()) for _ in problem.variables]
        self.nonzero = {i for i, v in enumerate(problem.variables) if v.positive}
        self.nonnegative = {i for i, v in enumerate(problem.variables) if v.interval[0] >= 0}
        self.undefined = False
        self._signed: set[int] = set()  # atoms that are >= 0 by their make-up, and need no row to say so
        self._variables = {id(v): i for i, v in enumerate(problem.variables)}
        self._known: dict[object, int] = {}
        for constraint in problem.constraints:
            self._note_sign(constraint.body, *constraint.interval)

        roots = [problem.objective, *(constraint.body for constraint in problem.constraints)]
        orders, seen = [], set[int]()
        for root in roots:
            orders.append(list(postorder([root], seen)))
        self._uses = Counter(id(arg) for order in orders for node in order for arg in node.args)
        self._uses.update(map(id, roots))
        self._terms: dict[int, Terms] = {}
        self._chains: dict[int, _Chain] = {}  # long products, each waiting for its only use
        self._long: set[int] = set()
        for i, order in enumerate(orders):
            check()
            try:
                for count, node in enumerate(order, 1):
                    if not count % 256:
                        check()
                    if chain := self._grown(node):
                        self._chains[id(node)] = chain
                        self._long.add(id(node))
                    else:
                        self._terms[id(node)] = self._convert(node)
                _require_finite(self._read(roots[i]))
            except OverflowError:
                where = f"constraint {problem.constraint_name(i - 1)!r}" if i else "the objective"
                raise ModelError(
                    f"a coefficient of {where} is beyond 1e100 in size: rescale the model"
                ) from None
        self.objective = scaled(self._terms[id(problem.objective)], problem.sign)
        self.rows = [Row(self._terms[id(c.body)], *c.interval) for c in problem.constraints]
        del self._terms, self._uses, self._chains, self._long

    def is_nonnegative(self, terms: Terms) -> bool:
        return all(c > 0 and all(self.is_signed(a) or e % 2 == 0 for a, e in m) for m, c in terms.items())

    def classify(self, terms: Terms) -> str:
        """The narrowest of "linear", "monomial", "posynomial", "signomial", "algebraic" and "general"."""
        kinds, pending = set[str](), [terms]
        seen: set[int] = set()
        while pending:
            fresh = {atom for monomial in pending.pop() for atom, _ in monomial} - seen
            seen |= fresh
            kinds.update(self.atoms[atom].kind for atom in fresh)
            pending += [arg for atom in fresh for arg in self.atoms[atom].args]
        if kinds - {"variable"}:
            return "algebraic" if kinds <= {"variable", "sum", "abs", "max", "min"} else "general"
        if all(len(m) == 1 and m[0][1] == 1.0 for m in terms if m):
            return "linear"
        if any(c < 0 for c in terms.values()):
            return "signomial"
        return "monomial" if len(terms) == 1 else "posynomial"

    def is_signed(self, atom: int) -> bool:
        return atom in self.nonnegative or atom in self._signed

    def _note_sign(self, body: Expression, lower: float, upper: float) -> None:
        """Learn x >= 0 from a row on x alone, as CVXPY users write their bounds."""
        while isinstance(body, Sum) and len(body.args) == 1 and body.coefficients[0]:
            lower, upper = lower - body.constant, upper - body.constant
            lower, upper = sorted((lower / body.coefficients[0], upper / body.coefficients[0]))
            body = body.args[0]
        if isinstance(body, Variable) and lower >= 0:
            self.nonnegative.add(self._variables[id(body)])

    def _read(self, node: Expression) -> Terms:
        if chain := self._chains.pop(id(node), None):
            self._terms[id(node)] = self._opened(chain.monomial(), chain.coefficient)
        return self._terms[id(node)]

    def _grown(self, node: Expression) -> _Chain | None:
        """A long product, or a multiple or the reciprocal of one. Taking over the longest factor's chain
        keeps a product built one factor at a time linear in its length."""
        own = self._chains and [a for a in node.args if id(a) in self._chains and self._uses[id(a)] == 1]
        if isinstance(node, Product):
            longest = max(own or (), key=lambda a: len(self._chains[id(a)].exponents), default=None)
            if longest is None and not self._is_long(node):
                return None
            factors = [terms for arg in node.args if arg is not longest for terms in self._factors(arg)]
            if not all(factors):
                return None
            chain = _Chain() if longest is None else self._chains.pop(id(longest))
            for terms in factors:
                chain.times(*self._as_monomial(terms, signed=False))
        elif own and isinstance(node, Power) and node.exponent == -1.0:
            chain = self._chains.pop(id(own[0]))
            self.nonzero.update(chain.invert())
        elif own and isinstance(node, Sum) and _is_multiple(node):
            chain = self._chains.pop(id(own[0]))
            chain.times((), node.coefficients[0])
        else:
            return None
        return chain

    def _is_long(self, node: Product) -> bool:
        count = len(node.args)
        for arg in node.args:
            terms = self._read(arg)
            if len(terms) == 1:
                count += len(next(iter(terms)))
        return count > LONG

    def _convert(self, node: Expression) -> Terms:
        for arg in node.args if self._chains else ():
            self._read(arg)
        if isinstance(node, Sum):
            return self._add(node)
        if isinstance(node, Variable):
            return _single(self._variables[id(node)])
        if isinstance(node, Constant):
            return {(): node.value} if node.value else {}
        if isinstance(node, Product):
            return self._multiply([terms for arg in node.args for terms in self._factors(arg)])
        args = [self._terms[id(arg)] for arg in node.args]
        if isinstance(node, Power):
            return self._raise(args[0], node.exponent)
        assert isinstance(node, Call)
        return self._call(node.function, args)

    def _add(self, node: Sum) -> Terms:
        parts = list(zip(node.coefficients, node.args, strict=True))
        # Growing the longest part in place keeps a sum built one term at a time linear in its length.
        longest = max(range(len(parts)), key=lambda k: len(self._terms[id(node.args[k])]))
        total: Terms = {}
        if parts[longest][0] == 1.0 and self._uses[id(parts[longest][1])] == 1:
            total = self._terms.pop(id(parts.pop(longest)[1]))
        for coefficient, arg in parts:
            accumulate(total, self._terms[id(arg)], coefficient)
        return accumulate(total, {(): node.constant}, 1.0)

    def _factors(self, node: Expression) -> list[Terms]:
        """A multiple of a sum is kept as two factors, so that all multiples of that sum share one atom."""
        factors: list[Terms] = []
        while isinstance(node, Sum) and _is_multiple(node):
            if node.coefficients[0] == 1.0 or id(node) in self._long:
                break
            factors.append({(): node.coefficients[0]})
            node = node.args[0]
        return [*factors, self._read(node)]

    def _multiply(self, factors: list[Terms]) -> Terms:
        if not all(factors):
            return {}
        coefficient, monomial, sums = 1.0, Monomial(), []
        for terms in factors:
            if len(terms) == 1:
                ((m, c),) = terms.items()
                coefficient, monomial = coefficient * c, multiply(monomial, m)
            else:
                sums.append(terms)
        if coefficient == 0.0:
            raise OverflowError
        if len(sums) == 1:
            spread = {self._entropy(multiply(monomial, m)): coefficient * c for m, c in sums[0].items()}
            if not monomial or any(self.atoms[a].kind == "xlogx" for m in spread for a, _ in m):
                return spread
        for terms in sums:
            monomial = multiply(monomial, ((self._atom("sum", terms), 1.0),))
        return self._opened(self._entropy(monomial), coefficient)

    def _entropy(self, monomial: Monomial) -> Monomial:
        """x * log(x) is convex, which a product of its two factors would hide."""
        if len(monomial) == 2 and monomial[0][1] == monomial[1][1] == 1.0:
            base = _single(monomial[0][0])
            if self.atoms[monomial[1][0]] == ("log", (base,)):
                return ((self._atom("xlogx", base), 1.0),)
        return monomial

    def _opened(self, monomial: Monomial, coefficient: float) -> Terms:
        if len(monomial) == 1 and monomial[0][1] == 1.0 and self.atoms[monomial[0][0]].kind == "sum":
            return scaled(self.atoms[monomial[0][0]].args[0], coefficient)
        return {monomial: coefficient}

    def _as_monomial(self, terms: Terms, signed: bool) -> tuple[Monomial, float]:
        """One term equal to `terms`. If `signed`, the domain is terms >= 0 and each factor will be >= 0."""
        if len(terms) == 1:
            ((monomial, coefficient),) = terms.items()
            unknown = [(a, e) for a, e in monomial if not self.is_signed(a)]
            if not signed or (coefficient > 0 and not unknown):
                return monomial, coefficient
            if coefficient > 0 and len(monomial) == 1 and unknown[0][1] % 2 == 1:
                self.nonnegative.add(unknown[0][0])
                return monomial, coefficient
        atom = self._atom("sum", terms)
        if signed and not self.is_signed(atom):
            self.nonnegative.add(atom)
        return ((atom, 1.0),), 1.0

    def _raise(self, terms: Terms, exponent: float) -> Terms:
        if exponent == 0.0:
            return {(): 1.0}
        if set(terms) <= {()}:
            return self._fold(math.pow, terms.get((), 0.0), exponent)
        monomial, coefficient = self._as_monomial(terms, signed=not exponent.is_integer())
        if exponent < 0:
            self.nonzero.update(a for a, _ in monomial)
        coefficient = math.pow(coefficient, exponent)
        if coefficient == 0.0:
            raise OverflowError
        return self._opened(tuple((a, _snapped(e * exponent)) for a, e in monomial), coefficient)

    def _call(self, function: str, args: list[Terms]) -> Terms:
        if all(set(terms) <= {()} for terms in args):
            return self._fold(FUNCTIONS[function], *(terms.get((), 0.0) for terms in args))
        if function == "abs" and self.is_nonnegative(args[0]):
            return dict(args[0])
        if function != "log":
            return _single(self._atom(function, *args))
        monomial, coefficient = self._as_monomial(args[0], signed=True)
        self.nonzero.update(a for a, _ in monomial)
        total = self._fold(math.log, coefficient)
        for a, e in monomial:
            inner = self.atoms[a]
            accumulate(
                total, inner.args[0] if inner.kind == "exp" else _single(self._atom("log", _single(a))), e
            )
        return total

    def _fold(self, function: object, *values: float) -> Terms:
        try:
            value = function(*values)  # type: ignore[operator]
        except ValueError:
            self.undefined, value = True, 1.0
        return {(): value} if value else {}

    def _atom(self, kind: str, *args: Terms) -> int:
        key = (kind, *(frozenset(terms.items()) for terms in args))
        if key not in self._known:
            atom = self._known[key] = len(self.atoms)
            self.atoms.append(Atom(kind, tuple(dict(_require_finite(terms)) for terms in args)))
            signs = map(self.is_nonnegative, args)
            if (
                kind in ("exp", "abs")
                or (kind in ("sum", "min") and all(signs))
                or (kind == "max" and any(signs))
            ):
                self._signed.add(atom)
        return self._known[key]


def multiply(left: Monomial, right: Monomial) -> Monomial:
    if not left or not right or left[-1][0] < right[0][0]:
        return left + right
    exponents = dict(left)
    for atom, exponent in right:
        exponents[atom] = _snapped(exponents[atom] + exponent) if atom in exponents else exponent
    return tuple(sorted(item for item in exponents.items() if item[1]))


def scaled(terms: Terms, factor: float) -> Terms:
    return accumulate({}, terms, factor)


def accumulate(total: Terms, terms: Terms, factor: float) -> Terms:
    """Add factor * terms to `total`, in place."""
    for monomial, coefficient in terms.items():
        part = factor * coefficient
        value = total.get(monomial, 0.0) + part
        if abs(value) > CANCELLED * abs(part) or not math.isfinite(value):
            total[monomial] = value
        else:
            total.pop(monomial, None)
    return total


def _is_multiple(node: Sum) -> bool:
    return len(node.args) == 1 and not node.constant and node.coefficients[0] != 0.0


def _single(atom: int) -> Terms:
    return {((atom, 1.0),): 1.0}


def _snapped(exponent: float) -> float:
    """An exponent such as 0.1 + 0.2 + 0.7 is meant to be whole."""
    whole = float(round(exponent))
    return whole if abs(exponent - whole) < 4e-15 else exponent


def _require_finite(terms: Terms) -> Terms:
    if not all(abs(coefficient) <= 1e100 for coefficient in terms.values()):
        raise OverflowError
    return terms
