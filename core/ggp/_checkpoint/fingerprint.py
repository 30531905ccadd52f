"""Digests that say whether a checkpoint belongs to a problem, and to a form of it."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Sequence

import numpy as np

from ggp._form.form import Op
from ggp._form.formulation import Formulation
from ggp._model.expression import Call, Constant, Expression, Power, Product, Sum, Variable, postorder
from ggp._model.problem import Problem

SAVED_CODES = {Op.MEAN: 10, Op.HYPOT: 11}  # fixed by the format, whatever the kernel's numbering


def problem_fingerprint(problem: Problem) -> str:
    """Depends on what the user wrote, but not on names or on whether equal subexpressions are shared.

    This is part of the checkpoint format: a change here makes every saved file unusable.
    """
    places = {id(variable): place for place, variable in enumerate(problem.variables)}
    digests: dict[int, bytes] = {}
    for node in postorder([problem.objective, *(c.body for c in problem.constraints)]):
        kind, numbers = _content(node, places)
        digests[id(node)] = _digest(kind, numbers, [digests[id(arg)] for arg in node.args])
    rows = [_digest("constraint", c.interval, [digests[id(c.body)]]) for c in problem.constraints]
    return _digest("problem", [problem.sign], [digests[id(problem.objective)], *rows]).hex()


def form_fingerprint(formulation: Formulation) -> str:
    """Equal for two formulations of one problem only if each column stands for the same quantity in both."""
    form = formulation.form
    parts = (
        [form.variables, form.real, form.objective, formulation.logarithmic, formulation.log_sign],
        form.start,
        form.index,
        form.coefficient,
        form.offset,
        [(SAVED_CODES.get(op, op), *rest) for op, *rest in form.links],
        form.flags,
        form.lower,
        form.upper,
    )
    digests = [hashlib.sha256(np.asarray(part, dtype="<f8").tobytes()).digest() for part in parts]
    return _digest(" ".join(link.op.name for link in form.links), [], digests).hex()


def _content(node: Expression, places: dict[int, int]) -> tuple[str, Sequence[float]]:
    if isinstance(node, Variable):
        return "variable", (places[id(node)], *node.interval, node.integer, node.positive)
    if isinstance(node, Constant):
        return "constant", (node.value,)
    if isinstance(node, Sum):
        return "sum", (node.constant, *node.coefficients)
    if isinstance(node, Power):
        return "power", (node.exponent,)
    if isinstance(node, Call):
        return node.function, ()
    if isinstance(node, Product):
        return "product", ()
    raise TypeError(f"no fingerprint is defined for a {type(node).__name__}")


def _digest(kind: str, numbers: Sequence[float], parts: Sequence[bytes]) -> bytes:
    packed = struct.pack(f"<Q{len(numbers)}d", len(numbers), *(x + 0.0 for x in numbers))  # -0.0 becomes 0.0
    return hashlib.sha256(b"".join([kind.encode(), b"\0", packed, *parts])).digest()
