"""Read Pyomo expression trees into the DAG, folding parameters and fixed variables."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.var import Var
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed, value
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.pyomoobject import PyomoObject

import ggp
from pyomo_ggp._dag import Dag, Term


class Unreadable(Exception):
    """Completes a sentence that starts with the name of the constraint or objective being read."""


class Reader:
    """Reads each object once, however often it is shared, and at any depth."""

    def __init__(self) -> None:
        self.dag = Dag()
        self.variables: list[tuple[Any, ggp.Variable]] = []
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
                    if inner := _rule(kind):
                        stack.append((node, rule, pending, done))
                        node, rule, pending, done = arg, inner, iter(_arguments(arg)), []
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
        name, domain = var.name, var.domain
        if var.ctype is not Var:
            raise Unreadable(f"uses the {var.ctype.__name__} {name!r}: discretize the model first")
        if id(domain) not in self._integer:
            self._integer[id(domain)] = _is_integer(domain, name)
        try:
            lower, upper = var.bounds
        except (ArithmeticError, ValueError) as error:
            raise Unreadable(f"uses variable {name!r}, whose bounds have no value: {error}") from None
        variable = ggp.Variable(name, lower, upper, integer=self._integer[id(domain)])
        self.variables.append((var, variable))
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
    return Unreadable(
        f"holds {_brief(node)}, which ggp cannot bound. Fix its variables, or restate it with "
        f"+ - * / **, {', '.join(sorted([*_DIRECT, *_REWRITTEN]))} and integer variables"
    )


def _arguments(node: Any) -> Sequence[Any]:
    if not isinstance(node, nodes.Expr_ifExpression):
        args = node.args
        if args and args[0] is None:
            raise Unreadable(f"uses {node.name!r}, which is empty: give it an expression")
        return args
    condition, then, otherwise = node.args
    if not is_fixed(condition):
        raise _unsupported(node)
    holds = evaluated(condition)
    if holds is None:
        raise _undefined(condition)
    return (then if holds else otherwise,)


def _power(dag: Dag, node: Any, args: list[Term]) -> Term:
    base, exponent = args
    if isinstance(exponent, float):
        return math.pow(base, exponent) if isinstance(base, float) else dag.power(base, exponent)
    if base <= 0 if isinstance(base, float) else _loses_points(*node.args):
        raise Unreadable(
            f"holds {_brief(node)}, but a variable exponent needs a positive base: bound the base"
        )
    logarithm = math.log(base) if isinstance(base, float) else dag.call("log", base)
    return dag.call("exp", dag.multiply(exponent, logarithm))


def _loses_points(base: Any, exponent: Any) -> bool:
    """Whether exp(exponent * log(base)) rules out points that no positive base comes close to.

    (-2) ** n has a value for whole n, and 0 ** y matters where an integer variable can select the base 0.
    """
    whole = all(var.is_integer() for var in identify_variables(exponent, include_fixed=False))
    stepped = any(var.is_integer() for var in identify_variables(base, include_fixed=False))
    if not whole and not stepped:
        return False
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    lower = compute_bounds_on_expr(base)[0]
    return lower is None or lower < 0 or (stepped and lower == 0)


def _function(dag: Dag, node: Any, args: list[Term]) -> Term:
    name = node.getname()
    if all(isinstance(arg, float) for arg in args):
        return float(node._apply_operation(args))
    if name in _DIRECT:
        return dag.call(name, *args) if len(args) > 1 or name not in ("max", "min") else args[0]
    if name in _REWRITTEN:
        return _REWRITTEN[name](dag, args[0])
    raise _unsupported(node)


def _hyperbolic(dag: Dag, x: Term, sign: float) -> Term:
    rising, falling = dag.call("exp", x), dag.call("exp", dag.multiply(-1.0, x))
    return dag.add([dag.multiply(0.5, rising), dag.multiply(0.5 * sign, falling)])


def _tanh(dag: Dag, x: Term) -> Term:
    return dag.add([1.0, dag.divide(-2.0, dag.add([dag.call("exp", dag.multiply(2.0, x)), 1.0]))])


_DIRECT = ("exp", "log", "sin", "cos", "abs", "max", "min")
_REWRITTEN: dict[str, Callable[[Dag, Term], Term]] = {
    "sqrt": lambda dag, x: dag.power(x, 0.5),
    "log10": lambda dag, x: dag.divide(dag.call("log", x), math.log(10)),
    "tan": lambda dag, x: dag.divide(dag.call("sin", x), dag.call("cos", x)),
    "sinh": lambda dag, x: _hyperbolic(dag, x, -1.0),
    "cosh": lambda dag, x: _hyperbolic(dag, x, 1.0),
    "tanh": _tanh,
}

_Rule = Callable[[Dag, Any, list[Term]], Term]
_RULES: list[tuple[Any, _Rule]] = [
    (nodes.SumExpression, lambda dag, _, args: dag.add(args)),
    (nodes.ProductExpression, lambda dag, _, args: dag.multiply(*args)),
    (nodes.DivisionExpression, lambda dag, _, args: dag.divide(*args)),
    (nodes.NegationExpression, lambda dag, _, args: dag.multiply(-1.0, args[0])),
    (nodes.PowExpression, _power),
    ((nodes.UnaryFunctionExpression, nodes.MaxExpression, nodes.MinExpression), _function),
    ((nodes.Expr_ifExpression, NamedExpressionData), lambda dag, _, args: args[0]),
]


@functools.cache
def _rule(kind: type) -> _Rule | None:
    """How a class of node combines its arguments. `None` marks a leaf."""
    return next((rule for base, rule in _RULES if issubclass(kind, base)), None)
