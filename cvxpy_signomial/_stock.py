"""Which problems CVXPY's own rules show to be convex."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.power import Power
from cvxpy.constraints import FiniteSet
from cvxpy.transforms.indicator import indicator
from scipy import sparse

from cvxpy_signomial._expressions import nodes
from cvxpy_signomial._standard import Standard

NOT_GEOMETRIC = ("complex", "imag", "hermitian", "PSD", "NSD")
SMALL = 30  # variables; above that the core goes first only on linear and geometric programs


def is_geometric(problem: Any, gp: bool) -> bool:
    """Whether the DGP rules hold. They take log(x) to be positive, which only `gp=True` may assume."""
    for node in _nodes(problem):
        if isinstance(node, cp.Variable) and (
            not node.is_pos() or any(map(node.attributes.get, NOT_GEOMETRIC))
        ):
            return False
        if isinstance(node, cp.log) and not gp:
            return False
        # `is_dgp` evaluates constant subexpressions, which CVXPY often cannot do with sparse matrices.
        if isinstance(node, cp.Constant) and sparse.issparse(node.value) and node.value.nnz < node.size:
            return False
    return problem.is_dgp() if gp else _follows(problem.is_dgp)


def _follows(rules: Callable[[], bool]) -> bool:
    """CVXPY's rules recurse, and so give up on a chain of a few hundred operators. The core does not."""
    try:
        return rules()
    except RecursionError:
        return False


class Convex:
    """A problem that is convex under the DGP rules if `geometric`, else under the DCP rules."""

    def __init__(self, problem: Any, *, geometric: bool, canon_backend: str | None) -> None:
        self.problem, self.geometric, self.sign = problem, geometric, sign_of(problem)
        self._canon_backend = canon_backend
        self._standard: Standard | None = None
        self.discrete = problem.is_mixed_integer() or any(
            isinstance(c, FiniteSet) for c in problem.constraints
        )

    @classmethod
    def of(cls, problem: Any, gp: bool, canon_backend: str | None) -> Convex | None:
        """`None` unless CVXPY would solve the very problem that the core is given."""
        if is_geometric(problem, gp):
            convex = cls(problem, geometric=True, canon_backend=canon_backend)
            return None if convex.discrete else convex  # the geometric mode drops integrality
        if gp or not _follows(problem.is_dcp) or not all(map(_means_its_value, _nodes(problem))):
            return None
        convex = cls(problem, geometric=False, canon_backend=canon_backend)
        return None if convex.discrete and not problem.is_lp() else convex

    def suits_core(self) -> bool:
        """Whether the core is quick on it: it branches on most convex functions as on any other."""
        problem = self.problem
        if self.discrete or sum(v.size for v in problem.variables()) <= SMALL:
            return True
        atoms = [node for node in _nodes(problem) if isinstance(node, Atom) and not node.is_constant()]
        if self.geometric:
            return not any(isinstance(atom, cp.exp | cp.xexp | cp.log) for atom in atoms)
        return all(isinstance(atom, AffAtom) for atom in atoms)

    def without_objective(self) -> Convex:
        problem = cp.Problem(cp.Minimize(1.0), self.problem.constraints)
        return Convex(problem, geometric=self.geometric, canon_backend=self._canon_backend)

    def standard(self) -> Standard:
        if self._standard is None:
            self._standard = Standard(self.problem, self.geometric, self._canon_backend)
        return self._standard


def _nodes(problem: Any) -> Iterator[Any]:
    return nodes(problem.objective, *problem.constraints)


def sign_of(problem: Any) -> float:
    return -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0


def _means_its_value(node: Any) -> bool:
    """DCP rounds exponents to fractions, and confines the base of z**3 or z**6 to z >= 0."""
    if isinstance(node, indicator):
        return all(map(_means_its_value, nodes(*node.args)))
    if getattr(node, "approx_error", 0.0) > 1e-12:
        return False
    if not isinstance(node, Power) or node.is_constant():
        return True
    if node.p.value is None:
        return False
    p = float(node.p.value)
    return p <= 1 or p % 1 != 0 or math.log2(p) % 1 == 0 or node.args[0].is_nonneg()
