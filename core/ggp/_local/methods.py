"""Choose a local method from the problem's structure, and run it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ggp._form.canonical import Canonical, Terms
from ggp._local.condensation import condense
from ggp._local.cutting_plane import cut
from ggp._local.exact import Exact
from ggp._local.multipliers import Scheme, dualise
from ggp._local.program import Program, is_equality, is_monomial_equation
from ggp._local.run import Halt, Run
from ggp._model.errors import ModelError
from ggp._model.expression import Variable
from ggp._subsolvers.protocols import ConvexSolver

FEW = 30  # variables, up to which the thesis's methods are the default where they apply


def choose(canonical: Canonical) -> str:
    if len(canonical.problem.variables) > FEW:
        return "interior_point"
    method = _of_the_thesis(canonical)
    try:
        with suppress(Halt):
            Program(canonical, {}, dualise=method == "multipliers", objective=method == "condensation")
    except ModelError:
        return "interior_point"
    return method


def _of_the_thesis(canonical: Canonical) -> str:
    if any(is_equality(row) and not is_monomial_equation(canonical, row) for row in canonical.rows):
        return "multipliers"
    return "condensation" if _condenses_well(canonical, canonical.objective) else "cutting_plane"


def _condenses_well(canonical: Canonical, terms: Terms) -> bool:
    """A difference under a power multiplies out to terms that cancel, which condense to tiny steps."""
    for monomial, coefficient in terms.items():
        for atom, exponent in monomial:
            kind, args = canonical.atoms[atom]
            if kind not in ("variable", "sum", "max" if coefficient * exponent > 0 else "min"):
                return False
            inner = {canonical.atoms[a].kind for arg in args for m in arg for a, _ in m}
            if inner - {"variable"} or not all(map(canonical.is_nonnegative, args)):
                return False
    return True


def run_method(
    method: str,
    canonical: Canonical,
    start: Mapping[Variable, float],
    run: Run,
    solver: ConvexSolver,
    scheme: Scheme,
) -> None:
    """Leaves its point with `run`. Raises `Halt` unless the method converges to that point."""
    program = Program(canonical, start, dualise=method == "multipliers", objective=method == "condensation")
    run.announce(method)
    if canonical.undefined:
        raise Halt("A function of the problem is undefined at every point.")
    given = zip(canonical.problem.variables, program.point(program.start), strict=True)
    run.offer(np.array([start.get(variable, value) for variable, value in given]))
    run.report(program.point(program.start), "start")
    if method == "condensation":
        y = condense(program, run, solver)
    elif method == "cutting_plane":
        y = cut(program, Exact(canonical, program), run, solver)
    else:
        y = dualise(program, Exact(canonical, program), run, solver, scheme)
    taken = run.offer(program.point(y), final=True)
    taken |= run.offer(program.snapped(y), final=not taken)
    if runaway := program.runaway(y):
        names = ", ".join(variable.name for variable in runaway[:20])
        raise Halt(f"The problem may be unbounded, or its optimum not attained: {names} grew without limit.")
    vanishing, x = program.vanishing(y), program.point(y)
    if vanishing.any() and run.feasible(x) and not run.feasible(np.where(vanishing, 0.0, x)):
        names = ", ".join(canonical.problem.variables[j].name for j in np.flatnonzero(vanishing)[:20])
        raise Halt(f"The problem may be unbounded, or its optimum not attained: {names} fell towards zero.")
    if not taken and run.feasible(program.point(y)):
        raise Halt("The local solve converged to a worse point than one it passed, and that one is returned.")
    if not taken:
        raise Halt(
            "The local solve ended outside feasibility_tolerance or a function's domain: try another start."
        )
