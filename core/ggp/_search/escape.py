"""The search's way to a proof that a problem is unbounded."""

from __future__ import annotations

from ggp._form.canonical import Canonical
from ggp._form.form import Form
from ggp._subsolvers.protocols import LinearSolver, Vector
from ggp._unbounded import proof


def is_unbounded(
    canonical: Canonical, form: Form, point: Vector, tolerance: float, solver: LinearSolver
) -> bool:
    return proof.is_unbounded(canonical, point, solver)
