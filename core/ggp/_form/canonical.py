"""A problem as signomials over atoms. An atom is a variable, a named sum or a function of signomials.

Nothing is multiplied out: a sum inside a product or a power is named, and the whole is then one monomial.
Constants are folded in double precision, and the proofs are about the folded problem. So are the data in a
long sum of squared residuals. A coefficient that no float can hold keeps its power of two as a factor of the
monomial, where 2 is a named sum.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, TypeAlias

from ggp._form.squares import fewer_squares
from ggp._model.elementary import DOMAINS, FUNCTIONS
from ggp._model.errors import ModelError
from ggp._model.expression import (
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
from ggp._model.wide import Wide

Monomial: TypeAlias = tuple[tuple[int, float], ...]  # (atom, exponent), sorted; () is the constant 1
Terms: TypeAlias = dict[Monomial, float]

CANCELLED = 1e-15  # a sum this much smaller than its terms is zero but for rounding
LONG = 64  # factors and their atoms, beyond which a product grows in place
PLAIN = 1e100  # no coefficient is larger, unless its term's exponents could make up for it
LEAST, MOST = 1e-300, 1e300  # the coefficients that are held as floats
WIDEST = 1e4 * math.log(10)  # the logarithm of any coefficient is within this
FEW_UNKNOWNS = 12  # in squared residuals that are summed up; the exact arithmetic is slow with many more


class Atom(NamedTuple):
    kind: str  # "variable", "sum" or one of FUNCTIONS
    args: tuple[Terms, ...]


class Row(NamedTuple):
    terms: Terms
    lower: float
    upper: float


class _Chain:
    """A long product that is still growing: coefficient * prod(atom ** (sign * exponent))."""

    def __init__(self) -> None:
        self.coefficient, self.sign = Wide.of(1.0), 1.0
        self.exponents: dict[int, float] = {}
        self._fresh: list[int] = []

    def times(self, monomial: Monomial, coefficient: float) -> None:
        self.coefficient = self.coefficient.times(Wide.of(coefficient))
        for atom, exponent in monomial:
            self.exponents[atom] = _snapped(self.exponents.get(atom, 0.0) + self.sign * exponent)
            self._fresh.append(atom)

    def invert(self) -> list[int]:
        """Returns the atoms that have not been divided by before."""
        self.coefficient, self.sign = self.coefficient.raised(-1.0), -self.sign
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
        self.two: int | None = None  # the atom that is the number 2, if a coefficient has needed it
        self._above_zero = {i for i, v in enumerate(problem.variables) if v.interval[0] > 0}
        self._signed: set[int] = set()  # atoms that are >= 0 by their make-up, and need no row to say so
        self._variables = {id(v): i for i, v in enumerate(problem.variables)}
        self._known: dict[object, int] = {}
        self._summed_up: set[int] = set()  # residuals that a shorter sum of squares has replaced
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
                self._require_ordinary(self._read(roots[i]))
            except OverflowError:
                where = f"constraint {problem.constraint_name(i - 1)!r}" if i else "the objective"
                raise ModelError(
                    f"a coefficient of {where} is too large or too small for its term to be computed with: "
                    "rescale the model"
                ) from None
        self.objective = scaled(self._shortened(self._terms[id(problem.objective)]), problem.sign)
        self.rows = [Row(self._shortened(self._terms[id(c.body)]), *c.interval) for c in problem.constraints]
        if self._summed_up:
            self._blank_unused()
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

    def is_positive(self, atom: int) -> bool:
        """Whether the atom is above zero at every feasible point."""
        return atom in self._above_zero or (atom in self.nonzero and self.is_signed(atom))

    def split(self, monomial: Monomial, coefficient: Wide) -> tuple[Monomial, Wide]:
        """The same term, with its power of two moved into the coefficient."""
        twos = 0.0 if self.two is None else dict(monomial).get(self.two, 0.0)
        if not twos:
            return monomial, coefficient
        whole, part = divmod(twos, 1.0)
        rest = tuple(factor for factor in monomial if factor[0] != self.two)
        return rest, coefficient.times(Wide(2.0**part, int(whole)))

    def _term(self, monomial: Monomial, *factors: float) -> tuple[Monomial, float]:
        """The monomial times `factors`."""
        coefficient = 1.0
        for factor in factors:
            coefficient *= factor
            if not LEAST < abs(coefficient) < MOST:
                break
        else:
            if self.two is None:
                return monomial, coefficient
        return self._wide_term(monomial, reduce(Wide.times, map(Wide.of, factors), Wide.of(1.0)))

    def _wide_term(self, monomial: Monomial, coefficient: Wide) -> tuple[Monomial, float]:
        monomial, coefficient = self.split(monomial, coefficient)
        size = abs(coefficient.value)
        if LEAST < size < MOST or (size < 1 and _degree(monomial) <= 2 and size):
            return monomial, coefficient.value
        if not monomial or not math.isfinite(coefficient.mantissa):
            raise OverflowError
        self.two = self._atom("sum", {(): 2.0})
        return multiply(monomial, ((self.two, float(coefficient.twos)),)), coefficient.mantissa

    def _accumulate(self, total: Terms, terms: Terms, factor: float) -> Terms:
        """`accumulate`, for any factor. Only a term of low degree, which cannot recover, may underflow."""
        if abs(factor) in (0.0, 1.0) or (
            self.two is None and all(LEAST < abs(factor * c) < MOST for c in terms.values())
        ):
            return accumulate(total, terms, factor)
        for m, c in terms.items():
            if _degree(m) <= 2 and abs(factor * c) < 1:
                accumulate(total, {m: c}, factor)
            else:
                accumulate(total, dict([self._term(m, factor, c)]), 1.0)
        return total

    def _require_ordinary(self, terms: Terms) -> Terms:
        """A huge coefficient is fine if atoms within 1e-50 and 1e50 can bring its term down to 1."""
        for m, c in terms.items():
            if self.two is not None or not abs(c) <= PLAIN:
                rest, coefficient = self.split(m, Wide.of(c))
                most = max(math.log(PLAIN), 0.5 * math.log(PLAIN) * _degree(rest))
                if c and not -WIDEST <= coefficient.log <= min(most + 1e-9, WIDEST):
                    raise OverflowError
        return terms

    def _note_sign(self, body: Expression, lower: float, upper: float) -> None:
        """Learn x >= 0 from a row on x alone, as CVXPY users write their bounds."""
        while isinstance(body, Sum) and len(body.args) == 1 and body.coefficients[0]:
            lower, upper = lower - body.constant, upper - body.constant
            lower, upper = sorted((lower / body.coefficients[0], upper / body.coefficients[0]))
            body = body.args[0]
        if isinstance(body, Variable) and lower >= 0:
            self.nonnegative.add(self._variables[id(body)])
            self._above_zero.update([self._variables[id(body)]] if lower > 0 else ())

    def _read(self, node: Expression) -> Terms:
        if chain := self._chains.pop(id(node), None):
            self._terms[id(node)] = self._opened(*self._wide_term(chain.monomial(), chain.coefficient))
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
        lengths = [len(self._terms[id(arg)]) for arg in node.args]
        longest = lengths.index(max(lengths))
        total: Terms = {}
        if parts[longest][0] == 1.0 and self._uses[id(parts[longest][1])] == 1:
            total = self._terms.pop(id(parts.pop(longest)[1]))
        for coefficient, arg in parts:
            self._accumulate(total, self._terms[id(arg)], coefficient)
        return accumulate(total, {(): node.constant}, 1.0) if node.constant else total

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
        numbers, monomial, sums = [], Monomial(), []
        for terms in factors:
            if len(terms) == 1:
                ((m, c),) = terms.items()
                numbers.append(c)
                monomial = multiply(monomial, m)
            else:
                sums.append(terms)
        if len(sums) == 1:
            spread = [(self._entropy(multiply(monomial, m)), c) for m, c in sums[0].items()]
            if not monomial or any(self.atoms[a].kind == "xlogx" for m, _ in spread for a, _ in m):
                total: Terms = {}
                for m, c in spread:
                    accumulate(total, dict([self._term(m, *numbers, c)]), 1.0)
                return total
        for terms in sums:
            monomial = multiply(monomial, ((self._atom("sum", terms), 1.0),))
        return self._opened(*self._term(self._entropy(monomial), *numbers))

    def _entropy(self, monomial: Monomial) -> Monomial:
        """x * log(x) is convex, which a product of its two factors would hide."""
        if len(monomial) == 2 and monomial[0][1] == monomial[1][1] == 1.0:
            base = _single(monomial[0][0])
            if self.atoms[monomial[1][0]] == ("log", (base,)):
                return ((self._atom("xlogx", base), 1.0),)
        return monomial

    def _opened(self, monomial: Monomial, coefficient: float) -> Terms:
        if len(monomial) == 1 and monomial[0][1] == 1.0 and self.atoms[monomial[0][0]].kind == "sum":
            return self._accumulate({}, self.atoms[monomial[0][0]].args[0], coefficient)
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
        if coefficient == 1.0 and self.two is None:
            return self._opened(_raised(monomial, exponent), 1.0)
        monomial, wide = self.split(monomial, Wide.of(coefficient))
        raised = _raised(monomial, exponent)
        if max(abs(wide.log), abs(wide.log * exponent)) < math.log(MOST):
            return self._opened(raised, math.pow(wide.value, exponent))
        return self._opened(*self._wide_term(raised, wide.raised(exponent)))

    def _call(self, function: str, args: list[Terms]) -> Terms:
        if all(set(terms) <= {()} for terms in args):
            return self._fold(FUNCTIONS[function], *(terms.get((), 0.0) for terms in args))
        if function == "abs" and self.is_nonnegative(args[0]):
            return dict(args[0])
        if function == "step":  # named, so that its exact sign is looked into
            args = [_single(self._atom("sum", args[0]))]
        if function != "log":
            for end, way in zip(DOMAINS.get(function, ()), (1.0, -1.0), strict=False):
                if math.isfinite(end):
                    self._as_monomial(accumulate({(): -way * end} if end else {}, args[0], way), signed=True)
            return _single(self._atom(function, *args))
        monomial, coefficient = self._as_monomial(args[0], signed=True)
        self.nonzero.update(a for a, _ in monomial)
        rest, wide = self.split(monomial, Wide.of(coefficient))
        total: Terms = self._fold(math.log, coefficient) if rest is monomial else {(): wide.log}
        for a, e in rest:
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

    def _shortened(self, terms: Terms, *, named: bool = False) -> Terms:
        """Squared linear residuals with the same cofactor become a square for each variable, and a constant.

        That constant is their least sum. A factor gains by it, as in sum((y - m) ** 2) / s, even if it gets
        no shorter.
        """
        if len(terms) < 2:
            return terms
        count = len(self.problem.variables)
        groups: dict[tuple[Monomial, bool], list[tuple[Monomial, int]]] = defaultdict(list)
        for monomial, c in terms.items():
            for k, (atom, exponent) in enumerate(monomial):
                if exponent == 2.0 and self.atoms[atom].kind == "sum" and abs(c) <= PLAIN:
                    line = self.atoms[atom].args[0]
                    if all(len(m) == 1 and m[0][1] == 1.0 and m[0][0] < count for m in line if m):
                        groups[monomial[:k] + monomial[k + 1 :], c > 0].append((monomial, atom))
                        break
        for (rest, positive), group in groups.items():
            lines = [self.atoms[atom].args[0] for _, atom in group]
            basis = [*sorted({m for line in lines for m in line if m}), ()]
            if len(basis) > min(len(group) / (1 if named or rest else 2), FEW_UNKNOWNS + 1):
                continue
            self.check()
            columns = [[line.get(m, 0.0) for line in lines] for m in basis]
            if (squares := fewer_squares([abs(terms[m]) for m, _ in group], columns)) is None:
                continue
            replaced = {m for m, _ in group}
            terms = {m: c for m, c in terms.items() if m not in replaced}
            self._summed_up.update(atom for _, atom in group)
            for weight, numbers in squares:
                square = self._raise({m: c for m, c in zip(basis, numbers, strict=True) if c}, 2.0)
                accumulate(
                    terms, {multiply(m, rest): c for m, c in square.items()}, weight if positive else -weight
                )
        return terms

    def _blank_unused(self) -> None:
        """A replaced residual that nothing else needs becomes the empty sum, which costs a form nothing."""
        bodies = [self.objective, *(row.terms for row in self.rows), *(t for a in self.atoms for t in a.args)]
        used = {atom for terms in bodies for monomial in terms for atom, _ in monomial}
        for atom in self._summed_up - used - self.nonnegative - self.nonzero:
            self.atoms[atom] = Atom("sum", ({},))

    def _atom(self, kind: str, *args: Terms) -> int:
        key = (kind, *(frozenset(terms.items()) for terms in args))
        if key not in self._known:
            args = tuple(self._shortened(terms, named=True) for terms in args)
            atom = self._known[key] = len(self.atoms)
            self.atoms.append(Atom(kind, tuple(dict(self._require_ordinary(terms)) for terms in args)))
            signs = map(self.is_nonnegative, args)
            if (
                kind in ("exp", "abs", "softplus", "erfc", "acosh", "step")
                or (kind in ("sum", "min") and all(signs))
                or (kind == "max" and any(signs))
            ):
                self._signed.add(atom)
                above = (any(all(self.is_positive(a) for a, _ in m) for m in terms) for terms in args)
                if kind == "exp" or (kind == "sum" and all(above)):
                    self._above_zero.add(atom)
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


def _raised(monomial: Monomial, exponent: float) -> Monomial:
    return tuple((atom, _snapped(e * exponent)) for atom, e in monomial)


def _degree(monomial: Monomial) -> float:
    return sum(abs(exponent) for _, exponent in monomial)
