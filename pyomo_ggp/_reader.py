"""Read Pyomo expression trees into the DAG, folding parameters and fixed variables."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.var import Var
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.numvalue import is_fixed, value
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.pyomoobject import PyomoObject

import ggp
from pyomo_ggp._dag import COMPOSITE, Dag, Term


class Unreadable(Exception):
    """Completes a sentence that starts with the name of the constraint or objective being read."""


class Reader:
    """Reads each object once, however often it is shared, and at any depth."""

    def __init__(self, is_discrete: Callable[[], bool] = bool) -> None:
        self.dag = Dag(is_discrete)
        self.variables: list[tuple[Any, ggp.Variable]] = []
        self.bounds: dict[ggp.Variable, list[Any]] = {}  # the (lower, upper) that are expressions, else None
        self.chosen: dict[int, Sequence[Any]] = {}  # the arguments of the nodes that can change theirs
        self._terms: dict[int, Term] = {}
        self._roots: list[Any] = []  # kept alive, so that no id in `_terms` is reused
        self._integer: dict[int, bool] = {}

    def read(self, root: Any) -> Term:
        self._roots.append(root)
        terms, dag, stack = self._terms, self.dag, []
        node: Any = None
        rule: Any = None
        pending: Iterator[Any] = iter((root,))
        done: list[Term] = []
        while True:
            for arg in pending:
                kind: type = type(arg)
                if kind is float or kind is int:
                    done.append(arg if kind is float else _number(arg, arg))
                    continue
                term = terms.get(id(arg))
                if term is None:
                    if inner := self._rule(kind):
                        stack.append((node, rule, pending, done))
                        node, rule, pending, done = arg, inner, iter(self._arguments(arg)), []
                        break
                    term = terms[id(arg)] = self._leaf(arg)
                done.append(term)
            else:
                if not stack:
                    return done[0]
                try:
                    term = terms[id(node)] = rule(dag, node, done)
                except (ArithmeticError, ValueError):
                    raise _undefined(node) from None
                node, rule, pending, done = stack.pop()
                done.append(term)

    def known(self, node: Any) -> Term | None:
        """What `node` was when it was read, if it was."""
        return self._terms.get(id(node))

    def _arguments(self, node: Any) -> Sequence[Any]:
        args = _arguments(node)
        if len(args) == 1:  # as a named expression has, and a condition that is fixed
            args = self.chosen[id(node)] = (args[0],)
        return args

    def _rule(self, kind: type) -> _Rule | None:
        return _rule(kind)

    def _leaf(self, leaf: Any) -> Term:
        if not isinstance(leaf, PyomoObject):
            return _number(leaf, leaf)
        if leaf.is_variable_type():
            if not leaf.fixed:
                return self._variable(leaf)
            if leaf.value is None:
                raise Unreadable(f"uses variable {leaf.name!r}, which is fixed without a value: give it one")
            return _number(leaf.value, leaf)
        if leaf.is_expression_type() and not is_fixed(leaf):
            raise _unsupported(leaf)
        number = evaluated(leaf)
        if number is None:
            if leaf.is_expression_type():
                raise _undefined(leaf)
            raise Unreadable(f"uses {_brief(leaf)}, which has no value: give it one")
        return _number(number, leaf)

    def _variable(self, var: Any) -> Term:
        name, domain = var.name, getattr(var, "domain", None)
        if var.ctype is not Var:
            kind = var.ctype.__name__
            remedy = (
                "discretize the model first" if kind == "DerivativeVar" else "use a binary Var, as b >= 1"
            )
            raise Unreadable(f"uses the {kind} {name!r}: {remedy}")
        if id(domain) not in self._integer:
            self._integer[id(domain)] = _is_integer(domain, name)
        try:
            lower, upper = var.bounds
        except (ArithmeticError, ValueError) as error:
            raise Unreadable(f"uses variable {name!r}, whose bounds have no value: {error}") from None
        variable = ggp.Variable(name, lower, upper, integer=self._integer[id(domain)])
        self.variables.append((var, variable))
        for k, (source, bound) in enumerate(((var._lb, lower), (var._ub, upper))):
            if isinstance(source, PyomoObject) and bound is not None and evaluated(source) == bound:
                self.read(source)
                self.bounds.setdefault(variable, [None, None])[k] = source
        return self.dag.variable(variable)


def evaluated(node: Any) -> Any:
    """Pyomo's value of `node`, or `None` if it has none."""
    try:
        return value(node, exception=False)
    except ArithmeticError:
        return None


def _is_integer(domain: Any, name: str) -> bool:
    first, _, step = domain.get_interval() or (None, None, None)
    if step == 0 or (step == 1 and (first is None or first == int(first))):
        return bool(step)
    raise Unreadable(
        f"uses variable {name!r}, whose domain is neither an interval nor a range of integers: "
        "choose among its values with binary variables"
    )


def _number(number: Any, source: Any) -> float:
    try:
        if not isinstance(number, str) and math.isfinite(number):
            return float(number)
    except OverflowError:
        raise Unreadable("holds an integer too large for a float: rescale it") from None
    except TypeError:
        pass
    raise Unreadable(f"uses {_brief(source)}, whose value is {number!r}: give a finite real number")


def _brief(node: Any) -> str:
    # Printing a heavily shared tree takes exponential time, so a large one goes by its operator.
    pending, budget = [node], 60
    while pending:
        part = pending.pop()
        if isinstance(part, PyomoObject) and part.is_expression_type():
            pending += part.args
            budget -= part.nargs()
            if budget < 0:
                return f"'{node.getname()}(...)'"
    return repr(str(node))


def _undefined(node: Any) -> Unreadable:
    return Unreadable(
        f"holds {_brief(node)}, which has no finite real value: check its parameters and fixed variables"
    )


def _unsupported(node: Any) -> Unreadable:
    usual = f"Fix its variables, or restate it with + - * / **, {', '.join(FUNCTIONS)} and Expr_if"
    remedy = next(
        (REMEDIES[kind.__name__] for kind in type(node).__mro__ if kind.__name__ in REMEDIES), usual
    )
    return Unreadable(f"holds {_brief(node)}, which ggp cannot bound. {remedy}")


def _arguments(node: Any) -> Sequence[Any]:
    if not isinstance(node, nodes.Expr_ifExpression):
        args = node.args
        if args and args[0] is None:
            raise Unreadable(f"uses {node.name!r}, which is empty: give it an expression")
        return args
    condition, then, otherwise = node.args
    if not is_fixed(condition):
        return node.args
    holds = evaluated(condition)
    if holds is None:
        raise _undefined(condition)
    return (then if holds else otherwise,)


def _power(dag: Dag, node: Any, args: list[Term]) -> Term:
    base, exponent = args
    if isinstance(exponent, float):
        return math.pow(base, exponent) if isinstance(base, float) else dag.power(base, exponent)
    lowest = base if isinstance(base, float) else _lowest_base(dag, *node.args)
    if lowest < 0 or base == 0.0:
        raise Unreadable(
            f"holds {_brief(node)}, but a variable exponent needs a positive base: bound the base"
        )
    logarithm = math.log(base) if isinstance(base, float) else dag.call("log", base)
    power = dag.call("exp", dag.multiply(exponent, logarithm))
    if lowest > 0:
        return power
    # 0 ** y is 1 for y = 0, 0 for y > 0, and undefined for y < 0.
    at_zero = dag.add([_at_most(dag, exponent, 0.0), dag.multiply(0.0, dag.power(exponent, 0.5))])
    return dag.call("if_else", _equal(dag, base, 0.0), at_zero, power)


def _lowest_base(dag: Dag, base: Any, exponent: Any) -> float:
    """-1, 0 or 1, as the power has negative, zero or only positive bases that matter.

    exp(exponent * log(base)) comes close to any other point. But (-2) ** n has a value for whole n, and an
    integer variable can hold the base at 0.
    """
    whole = all(var.is_integer() for var in identify_variables(exponent, include_fixed=False))
    stepped = any(var.is_integer() for var in identify_variables(base, include_fixed=False))
    if not (whole or stepped or dag.is_discrete()):
        return 1.0
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    try:
        lower = compute_bounds_on_expr(base)[0]
    except PyomoException:
        lower = None
    if lower is None or lower < 0:
        return -1.0 if whole or stepped else 0.0
    return float(lower > 0)


def _at_most(dag: Dag, left: Term, right: Term, strict: bool = False) -> Term:
    """1 where the comparison holds, else 0."""
    if strict:
        return _not(dag, _at_most(dag, right, left))
    margin = dag.add([right, dag.multiply(-1.0, left)])
    return float(margin >= 0) if isinstance(margin, float) else dag.call("nonnegative", margin)


def _equal(dag: Dag, left: Term, right: Term) -> Term:
    return dag.multiply(_at_most(dag, left, right), _at_most(dag, right, left))


def _not(dag: Dag, truth: Term) -> Term:
    return dag.add([1.0, dag.multiply(-1.0, truth)])


def _all(dag: Dag, truths: Iterable[Term]) -> Term:
    return functools.reduce(dag.multiply, truths)


def _between(dag: Dag, node: Any, args: list[Term]) -> Term:
    return _all(dag, (_at_most(dag, args[k], args[k + 1], node.strict[k]) for k in (0, 1)))


def _branch(dag: Dag, node: Any, args: list[Term]) -> Term:
    if len(args) == 1:  # the condition is fixed
        return args[0]
    truth, then, otherwise = args
    if not isinstance(node.args[0], relations.RelationalExpression | logic.BooleanExpression):
        truth = _not(dag, _equal(dag, truth, 0.0))
    return dag.call("if_else", truth, then, otherwise)


def _function(dag: Dag, node: Any, args: list[Term]) -> Term:
    name = node.getname()
    if all(isinstance(arg, float) for arg in args):
        return float(node._apply_operation(args))
    if name in _DIRECT or name in COMPOSITE:
        return dag.call(name, *args) if len(args) > 1 or name not in ("max", "min") else args[0]
    if name in _REWRITTEN:
        return _REWRITTEN[name](dag, args[0])
    raise _unsupported(node)


def _hyperbolic(dag: Dag, x: Term, sign: float) -> Term:
    rising, falling = dag.call("exp", x), dag.call("exp", dag.multiply(-1.0, x))
    return dag.add([dag.multiply(0.5, rising), dag.multiply(0.5 * sign, falling)])


_DIRECT = ("exp", "log", "sin", "cos", "tanh", "asin", "atan", "asinh", "acosh", "abs", "max", "min")
_REWRITTEN: dict[str, Callable[[Dag, Term], Term]] = {
    "sqrt": lambda dag, x: dag.power(x, 0.5),
    "log10": lambda dag, x: dag.divide(dag.call("log", x), math.log(10)),
    "tan": lambda dag, x: dag.divide(dag.call("sin", x), dag.call("cos", x)),
    "sinh": lambda dag, x: _hyperbolic(dag, x, -1.0),
    "cosh": lambda dag, x: _hyperbolic(dag, x, 1.0),
}
FUNCTIONS = sorted({*_DIRECT, *_REWRITTEN, *COMPOSITE} - {"if_else", "nonnegative"})

# By the name of a class of node, or of one of its bases.
REMEDIES = {
    "ExternalFunctionExpression": "Fix its variables, or write out the function's formula",
    "PiecewiseLinearExpression": "Apply one of the transformations 'contrib.piecewise.*' first",
    "BooleanExpression": "A condition takes comparisons, joined by land, lor and lnot",
    "CountIfExpression": "Add up Expr_if(condition, 1, 0) for each condition",
    "GetItemExpression": "Choose among the entries with binary variables",
}

_Rule = Callable[[Dag, Any, list[Term]], Term]
_RULES: list[tuple[Any, _Rule]] = [
    (nodes.SumExpression, lambda dag, _, args: dag.add(args)),
    (nodes.ProductExpression, lambda dag, _, args: dag.multiply(*args)),
    (nodes.DivisionExpression, lambda dag, _, args: dag.divide(*args)),
    (nodes.NegationExpression, lambda dag, _, args: dag.multiply(-1.0, args[0])),
    (nodes.PowExpression, _power),
    ((nodes.UnaryFunctionExpression, nodes.MaxExpression, nodes.MinExpression), _function),
    (NamedExpressionData, lambda dag, _, args: args[0]),
    (nodes.Expr_ifExpression, _branch),
    (relations.InequalityExpression, lambda dag, node, args: _at_most(dag, args[0], args[1], node.strict)),
    (relations.RangedExpression, _between),
    (relations.EqualityExpression, lambda dag, _, args: _equal(dag, *args)),
    (relations.NotEqualExpression, lambda dag, _, args: _not(dag, _equal(dag, *args))),
    (logic.NotExpression, lambda dag, _, args: _not(dag, args[0])),
    (logic.AndExpression, lambda dag, _, args: _all(dag, args)),
    (logic.OrExpression, lambda dag, _, args: _not(dag, _all(dag, (_not(dag, arg) for arg in args)))),
]


@functools.cache
def _rule(kind: type) -> _Rule | None:
    """How a class of node combines its arguments. `None` marks a leaf."""
    return next((rule for base, rule in _RULES if issubclass(kind, base)), None)
