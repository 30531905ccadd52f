"""States a model through the core, CVXPY or Pyomo, and reads the answer as a user of each would."""

import logging
import logging.handlers
import threading
import time
import warnings
from contextlib import contextmanager

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import cvxpy_signomial  # noqa: F401
import ggp
import pyomo_ggp  # noqa: F401
from sweep.algebra import build
from sweep.judge import VERDICTS, Answer
from sweep.model import floats

CORE = {"exp": ggp.exp, "log": ggp.log, "sin": ggp.sin, "abs": abs, "max": ggp.maximum, "min": ggp.minimum}
CVXPY = {"exp": cp.exp, "log": cp.log, "sin": cp.nlp.sin, "abs": cp.abs, "max": cp.maximum, "min": cp.minimum}
CVXPY["largest"] = lambda args, count: cp.sum_largest(cp.hstack(args), count)
PYOMO = {"exp": pyo.exp, "log": pyo.log, "sin": pyo.sin, "abs": abs}
PYOMO |= {"max": lambda *args: MaxExpression(args), "min": lambda *args: MinExpression(args)}


def constraints(model, xs, functions):
    for row in model.rows:
        body, (lower, upper) = build(row.body, xs, functions), floats(row.lower, row.upper)
        yield body == upper if lower == upper else body <= upper if lower is None else body >= lower


@contextmanager
def watched():
    """Yields a dict that is filled with the block's CPU time, and whether the user was warned in it."""
    logger, handler = logging.getLogger("pyomo"), logging.handlers.BufferingHandler(10**6)
    handler.setLevel(logging.WARNING)
    before, failures = (logger.handlers, logger.propagate, threading.excepthook), []
    logger.handlers, logger.propagate, threading.excepthook = [handler], False, failures.append
    seen, began = {}, time.process_time()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield seen
    finally:
        logger.handlers, logger.propagate, threading.excepthook = before
    if failures:
        raise RuntimeError(f"a thread died of {failures[0].exc_value!r}")
    seen["seconds"] = time.process_time() - began
    seen["warned"] = bool(handler.buffer) or any(issubclass(w.category, UserWarning) for w in caught)


def answer(result, status, bound, objective, point, seen):
    """A verdict counts as the interface words it. Only the core's result tells the other endings apart."""
    if status not in VERDICTS:
        status = f"{status}, not {result.status}" if result.status in VERDICTS else str(result.status)
    if result.objective is None:
        objective = point = None
    else:
        objective, point = floats(objective)[0], floats(*point)
    return Answer(status, float(bound), objective, point, bool(result.rigorous), reason=result.reason, **seen)


def in_core(model):
    """(the problem, a variable for each column, the start)"""
    xs = [
        ggp.Variable(f"x{j}", *floats(c.lower, c.upper), integer=c.integer, positive=c.positive)
        for j, c in enumerate(model.columns)
    ]
    goal = {"maximize" if model.maximize else "minimize": build(model.objective.body, xs, CORE)}
    problem = ggp.Problem(**goal, subject_to=list(constraints(model, xs, CORE)))
    used = {node.data for node in model.nodes if node.op == "var"}
    return problem, xs, {xs[j]: value for j, value in model.start.items() if j in used}


def through_core(model, verbose):
    problem, xs, start = in_core(model)
    with watched() as seen:
        result = ggp.solve(problem, start=start or None, verbose=verbose, **model.options)
    point = [result.values.get(x) for x in xs]
    return answer(result, str(result.status), result.bound, result.objective, point, seen)


def through_cvxpy(model, verbose):
    xs = []
    for j, c in enumerate(model.columns):
        lower, upper = floats(c.lower, c.upper)
        bounds = [-np.inf if lower is None else lower, np.inf if upper is None else upper]
        kind = {"integer": c.integer, "pos": c.positive, "bounds": None if lower is upper is None else bounds}
        binary = c.integer and bounds == [0, 1]
        xs.append(cp.Variable(name=f"x{j}", **({"boolean": True} if binary else kind)))
        if j in model.start:
            xs[j].value = model.start[j]
    sense = cp.Maximize if model.maximize else cp.Minimize
    with watched():  # CVXPY advises against long sums of scalars, which is no warning from the solve
        problem = cp.Problem(
            sense(build(model.objective.body, xs, CVXPY)), list(constraints(model, xs, CVXPY))
        )
    with watched() as seen:
        problem.solve(method="signomial_bb", verbose=verbose, **model.options)
    result, status = problem.solver_stats.extra_stats, problem.status.removesuffix("_inaccurate")
    found = answer(result, status, result.bound, problem.value, [x.value for x in xs], seen)
    if status == "unbounded":  # CVXPY's variables then hold no values
        found.point = None
    return found


def through_pyomo(model, verbose):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.VarList(), pyo.ConstraintList()
    xs = [m.x.add() for _ in model.columns]
    for j, (x, c) in enumerate(zip(xs, model.columns, strict=True)):
        x.domain = pyo.Integers if c.integer else pyo.PositiveReals if c.positive else pyo.Reals
        x.bounds = floats(c.lower, c.upper)
        x.set_value(model.start.get(j))
    sense = pyo.maximize if model.maximize else pyo.minimize
    m.goal = pyo.Objective(expr=build(model.objective.body, xs, PYOMO), sense=sense)
    for row in constraints(model, xs, PYOMO):
        m.rows.add(row)
    with watched() as seen:
        results = pyo.SolverFactory("ggp").solve(m, options=dict(model.options), tee=verbose)
    ends = [results.problem.lower_bound, results.problem.upper_bound][:: -1 if model.maximize else 1]
    return answer(results.ggp, str(results.solver.termination_condition), *ends, [x.value for x in xs], seen)


def solve(model, verbose=False):
    return {"core": through_core, "cvxpy": through_cvxpy, "pyomo": through_pyomo}[model.interface](
        model, verbose
    )
