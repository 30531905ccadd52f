"""Expressions with rational data, and their values in 300 bits. Nothing here comes from ggp."""

import math
from dataclasses import dataclass
from fractions import Fraction

import mpmath

mp = mpmath.mp.clone()
mp.prec = 300


@dataclass(frozen=True)
class Node:
    """`data` is a variable's index, an exponent, a count, or a sum's constant and then its weights."""

    op: str
    args: tuple = ()
    data: object = None

    def __add__(self, other):
        return total([(1, self), (1, other)])

    def __sub__(self, other):
        return total([(1, self), (-1, other)])

    def __mul__(self, other):
        if not isinstance(other, Node):
            return total([(other, self)])
        (a, left), (b, right) = _factored(self), _factored(other)
        return Node("mul", (left, right)) * (a * b)

    def __pow__(self, exponent):
        if exponent == 1:
            return self
        weight, base = _factored(self)
        exponent = Fraction(exponent)
        if weight > 0:
            factor = Fraction(float(weight) ** float(exponent))
            if factor**exponent.denominator == weight**exponent.numerator:
                return Node("pow", (base,), exponent) * factor
        return Node("pow", (self,), exponent)

    __radd__, __rmul__ = __add__, __mul__

    @property
    def constant(self):
        return self.data[0] if self.op == "sum" else 0

    @property
    def terms(self):
        return list(zip(self.data[1:], self.args, strict=True)) if self.op == "sum" else [(1, self)]


def _factored(node):
    return node.terms[0] if len(node.terms) == 1 and not node.constant else (1, node)


def total(pairs):
    """The flat sum of weight * item, with like terms merged. An item is a node or a number."""
    constant, weights = Fraction(0), {}
    for weight, item in pairs:
        weight = Fraction(weight)
        if not isinstance(item, Node):
            constant += weight * Fraction(item)
            continue
        constant += weight * item.constant
        for inner, term in item.terms:
            weights[term] = weights.get(term, 0) + weight * inner
    weights = {term: weight for term, weight in weights.items() if weight}
    if not constant and list(weights.values()) == [1]:
        return next(iter(weights))
    return Node("sum", tuple(weights), (constant, *weights.values()))


def call(op, *args):
    return Node(op, args)


def walk(node):
    yield node
    for arg in node.args:
        yield from walk(arg)


def substitute(node, images):
    """`node` with variable j replaced by images[j]."""
    if node.op == "var":
        return images[node.data]
    args = tuple(substitute(arg, images) for arg in node.args)
    match node.op:
        case "sum":
            return total(zip(node.data, (1, *args), strict=True))
        case "mul":
            return args[0] * args[1]
        case "pow":
            return args[0] ** node.data
    return Node(node.op, args, node.data)


def build(node, leaves, functions):
    """`node` in a library's own terms, with the data as floats."""
    if node.op == "var":
        return leaves[node.data]
    args = [build(arg, leaves, functions) for arg in node.args]
    match node.op:
        case "sum":
            terms = [a if w == 1 else float(w) * a for w, a in zip(node.data[1:], args, strict=True)]
            body = sum(terms[1:], terms[0])
            return body + float(node.constant) if node.constant else body
        case "mul":
            return args[0] * args[1]
        case "div":
            return args[0] / args[1]
        case "pow":
            return args[0] ** (int(node.data) if node.data.denominator == 1 else float(node.data))
        case "largest":
            return functions["largest"](args, node.data)
    return functions[node.op](*args)


def real(number):
    return mp.mpf(number.numerator) / number.denominator if isinstance(number, Fraction) else mp.mpf(number)


def measure(node, point):
    """The value at `point`, and its size: what a relative error of 1 in every step moves it, to first order.

    Raises `ArithmeticError` outside the domain.
    """
    if node.op == "var":
        value = real(point[node.data])
        return value, abs(value)
    pairs = [measure(arg, point) for arg in node.args]
    if node.op == "sum":
        constant, *weights = map(real, node.data)
        value = constant + mp.fdot(weights, [value for value, _ in pairs])
        return value, abs(constant) + mp.fdot(map(abs, weights), [size for _, size in pairs])
    (a, size), (b, other) = pairs[0], pairs[-1]
    match node.op:
        case "mul":
            value, moved = a * b, abs(a) * other + abs(b) * size
        case "div":
            value, moved = a / b, size / abs(b) + abs(a) * other / b**2
        case "pow" if a >= 0 or node.data.denominator == 1:
            value = a ** real(node.data)
            moved = abs(real(node.data) * value / a) * size if a else 0
        case "exp" if a < 1e6:
            value = mp.exp(a)
            moved = value * size
        case "log" if a > 0:
            value, moved = mp.log(a), size / a
        case "sin":
            value, moved = mp.sin(a), size
        case "abs":
            value, moved = abs(a), size
        case "max" | "min":
            value, moved = (max if node.op == "max" else min)(a, b), max(size, other)
        case "largest":
            value, moved = sum(sorted(v for v, _ in pairs)[-node.data :]), sum(s for _, s in pairs)
        case _:
            raise ArithmeticError(f"{node.op} of {mp.nstr(a)}")
    return value, abs(value) + moved


def ceiling(node, point):
    """The value at `point` rounded up to a multiple of 2**-20, and whether that left it unchanged."""
    scaled = measure(node, point)[0] * 2**20
    return Fraction(int(mp.ceil(scaled)), 2**20), mp.isint(scaled)


def text(node):
    if node.op == "var":
        return f"x{node.data}"
    args = [text(arg) for arg in node.args]
    match node.op:
        case "sum":
            terms = [f"{float(w)!r}*{arg}" for w, arg in zip(node.data[1:], args, strict=True)]
            return f"({' + '.join(terms + [repr(float(node.constant))] * bool(node.constant))})"
        case "mul" | "div":
            return f"({args[0]} {'*' if node.op == 'mul' else '/'} {args[1]})"
        case "pow":
            return f"({args[0]}**{float(node.data)!r})"
    return f"{node.op}({', '.join(args + [str(node.data)] * (node.op == 'largest'))})"


def product(factors):
    first, *rest = factors
    return math.prod(rest, start=first)
