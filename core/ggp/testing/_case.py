"""A problem with a known answer, stated once and built in any of the three modelling layers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, TypeAlias

import ggp

# (namespace of functions such as `cos`, **variables by name) -> (objective, rows)
Formulas: TypeAlias = Callable[..., tuple[Any, list[Any]]]


@dataclass(frozen=True, eq=False)
class Case:
    """A minimisation. `optimum` is `None` and `point` is empty if it is infeasible.

    `proved` is false where the answer is only the best known. Each builder returns a fresh model.
    """

    name: str
    source: str
    optimum: float | None
    bounds: Mapping[str, tuple[float | None, float | None]] = field(repr=False)
    point: Mapping[str, float] = field(repr=False)
    formulas: Formulas = field(repr=False)
    proved: bool = True

    def core(self) -> ggp.Problem:
        variables = {name: ggp.Variable(name, *ends) for name, ends in self.bounds.items()}
        objective, rows = self.formulas(ggp, **variables)
        return ggp.Problem(minimize=objective, subject_to=[r.named(f"c{i}") for i, r in enumerate(rows, 1)])

    def cvxpy(self) -> Any:
        """A `cvxpy.Problem`, whose variables are in its `var_dict`."""
        import cvxpy as cp

        variables, limits = {}, []
        for name, (lower, upper) in self.bounds.items():
            x = variables[name] = cp.Variable(name=name, pos=lower is not None and lower > 0)
            limits += ([] if lower is None else [x >= lower]) + ([] if upper is None else [x <= upper])
        functions = SimpleNamespace(exp=cp.exp, log=cp.log, sqrt=cp.sqrt, sin=cp.nlp.sin, cos=cp.nlp.cos)
        objective, rows = self.formulas(functions, **variables)
        return cp.Problem(cp.Minimize(objective), rows + limits)

    def pyomo(self) -> Any:
        """A `ConcreteModel` with the components `x[name]`, `objective` and `rows`."""
        import pyomo.environ as pyo

        model = pyo.ConcreteModel(self.name)
        model.x = pyo.Var(list(self.bounds), bounds=dict(self.bounds))
        objective, rows = self.formulas(pyo, **dict(model.x.items()))
        model.objective = pyo.Objective(expr=objective)
        model.rows = pyo.ConstraintList()
        for row in rows:
            model.rows.add(row)
        return model


def case(
    source: str, optimum: float | None, *, proved: bool = True, **variables: tuple[Any, ...]
) -> Callable[[Formulas], Case]:
    """Turn formulas into a case. A variable is (lower, upper), then its optimal value if there is one."""
    bounds = {name: (row[0], row[1]) for name, row in variables.items()}
    point = {name: row[2] for name, row in variables.items() if len(row) > 2}

    def make(formulas: Formulas) -> Case:
        formulas.__qualname__ += ".formulas"  # where pickle finds the function once the case has its name
        return Case(formulas.__name__, source, optimum, bounds, point, formulas, proved)

    return make
