"""Restatements that keep what is known of a model. Each is exact, and every datum stays a float."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sweep.algebra import Node, ceiling, substitute
from sweep.families import natural, some, weight
from sweep.model import Row


def large(rng):
    return rng.randint(1, 17) * 10 ** rng.randint(3, 8)


def loosen_bounds(rng, model):
    """Bounds go, or move far out. One that is needed becomes a row."""
    share, far = rng.choice((0.3, 1)), rng.choice((None, None, 2 ** rng.randint(6, 30)))
    for j, column in enumerate(model.columns):
        for side, sign in (("lower", -1), ("upper", 1)):
            bound = getattr(column, side)
            if bound is None or rng.random() > share:
                continue
            if side in column.needed:
                model.require(Node("var", data=j), **{side: bound})
            moved = far and (bound * Fraction(far) ** sign if column.positive else bound + sign * far)
            setattr(column, side, moved)


def switch_rows(rng, model):
    """Either a row holds or a tighter copy of it does, which is to say that the row holds."""
    rows = [row for row in model.rows if row.lower is None]
    for row in some(rng, rows, 2) if rows else ():
        on, big = model.variable(1, 0, 1, integer=True), large(rng)
        model.require(row.body - on * big, upper=row.upper - weight(rng), natural=row.natural)
        row.body, row.upper = row.body + on * big, row.upper + big


def fixed_charge(rng, model):
    """A demand is met from a plant that must be opened, or bought at twice that cost. It adds 0 at best."""
    demand, charge = Fraction(1, rng.choice((1, 2, 4))), weight(rng)
    opened = model.variable(1, 0, 1, integer=True)
    made, bought = model.variable(demand, 0), model.variable(0, 0)
    model.require(made - opened * large(rng), upper=0, natural=made)
    model.require(made + bought, lower=demand)
    model.objective = Row(model.objective.body + (opened - 1) * charge + bought * (2 * charge / demand))


def epigraph(rng, model):
    body = model.objective.body
    value, exact = ceiling(body, model.point)
    if not exact and model.truth == "optimal":
        model.truth = "bounded"
    top = model.variable(value)
    model.require(body - top, upper=0)
    model.objective = Row(top, natural=body)


def restated(rng, model, reach):
    """A copy with the model's units and offsets applied. Units go up to about 2**reach either way."""
    chosen = model.disguises

    def unit(name):
        if name not in chosen:
            return Fraction(1)
        return rng.choice((1, 1, 3, 5, 25)) * Fraction(2) ** rng.randint(-reach, reach)

    def offset(name):
        return large(rng) >> max(0, 20 - reach) if name in chosen and rng.random() < 0.7 else 0

    def moved(number, factor, shift):
        return None if number is None else factor * (number + shift)

    columns, images, common = [], [], offset("variable offsets")
    for j, c in enumerate(model.columns):
        scaled = "variable units" in chosen and not c.integer
        factor = Fraction(4) ** (rng.randint(-(reach // 2), reach // 2) if scaled else 0)
        shift = 0 if c.positive or (c.lower, c.upper, c.integer) == (0, 1, True) else common
        planted, lower, upper = (moved(number, factor, shift) for number in (c.planted, c.lower, c.upper))
        columns.append(replace(c, planted=planted, lower=lower, upper=upper, unit=factor, shift=shift))
        images.append(Node("var", data=j) * (1 / factor) - shift)
    rows = []
    for row in model.rows:
        body, factor = substitute(row.body, images), unit("row units") * rng.choice((1, 1, -1))
        shift = offset("row offsets") or rng.choice((0, -body.constant, -body.constant))
        sides = [moved(side, factor, shift) for side in (row.lower, row.upper)][:: 1 if factor > 0 else -1]
        rows.append(Row((body + shift) * factor, *sides, row.natural, abs(factor)))
    factor = unit("objective units")
    body = substitute(model.objective.body, images) + offset("objective offset")
    objective = Row(
        body * (-factor if model.maximize else factor), None, None, model.objective.natural, factor
    )
    return replace(model, columns=columns, rows=rows, objective=objective)


def representable(model):
    """Whether the coefficients are within 1e-12 to 1e12, and the data are floats with bits to spare."""
    sums = [node for node in model.nodes if node.op == "sum"]
    weights = [w for node in sums for w in node.data[1:]]
    sides = [s for item in (*model.rows, *model.columns) for s in (item.lower, item.upper) if s is not None]
    numbers = [Fraction(number) for number in (*weights, *sides, *(node.constant for node in sums)) if number]
    return all(1e-12 <= abs(float(w)) <= 1e12 for w in weights) and all(
        float(x) == x and abs(x) < 1e16 and abs(x.numerator) // (x.numerator & -x.numerator) < 2**50
        for x in numbers
    )


def choose_start(rng, model):
    kind = rng.choice(("good", "poor", "partial", "near"))
    model.disguises.append(f"{kind} start")
    for j, c in enumerate(model.columns):
        if kind == "partial" and rng.random() < 0.5:
            continue
        if kind == "near":
            step = 0 if c.integer else rng.uniform(-1, 1) * 10 ** rng.uniform(-9, -2)
        else:
            step = 0 if kind == "good" else rng.randint(-2, 2) if c.integer else rng.uniform(-2, 2)
        value = float(c.planted) * 2**step if c.positive else float(c.planted) + step * float(c.unit)
        value = value if c.lower is None else max(value, float(c.lower))
        model.start[j] = value if c.upper is None else min(value, float(c.upper))


def choose_options(rng, model):
    options = model.options
    options["time_limit"] = 1.0
    # With a node limit CVXPY would not be handed the convex models.
    if model.family in ("signomial", "general", "trap") or model.interface != "cvxpy":
        options["node_limit"] = rng.choice((1, 10, *[400] * 10))
    if "options" in model.disguises:
        number = rng.choice((float, np.float32, np.float32, np.float64))
        options["rel_gap"] = number(rng.choice((0, 1e-6, 1e-3)))
        options["abs_gap"] = number(rng.choice((1e-2, 1e-3)) * float(model.objective.unit))
        options["time_limit"] = number(1)
        if "node_limit" in options:
            options["node_limit"] = np.int64(options["node_limit"])
    positive = all(column.positive for column in model.columns)
    if model.interface == "cvxpy" and model.family == "geometric" and positive and not model.maximize:
        options["gp"] = rng.random() < 0.5


STRUCTURAL = {
    "missing bounds": loosen_bounds,
    "big M": switch_rows,
    "fixed charge": fixed_charge,
    "epigraph": epigraph,
}
SHARES = {
    **{"missing bounds": 0.4, "big M": 0.15, "fixed charge": 0.1, "epigraph": 0.15, "options": 0.15},
    **{"variable units": 0.5, "row units": 0.5, "objective units": 0.5},
    **{"variable offsets": 0.2, "row offsets": 0.1, "objective offset": 0.15},
}


def generate(seed):
    """The model of a seed, as it is stated."""
    rng = random.Random(seed)
    disguised = rng.random() < 0.75
    while True:
        model = natural(rng)
        model.interface = "cvxpy" if model.foreign else rng.choice(("core", "core", "cvxpy", "pyomo"))
        if len(model.columns) > 30 and rng.random() < 0.5:
            model.interface = "cvxpy"
        model.maximize = rng.random() < 0.25
        barred = {"variable offsets", "row offsets", "big M"} if model.delicate else set()
        if model.foreign and model.family != "linear":  # CVXPY is handed no nonlinear model with integers
            barred |= {"big M", "fixed charge"}
        if disguised:
            model.disguises = [name for name, p in SHARES.items() if rng.random() < p and name not in barred]
        for name in model.disguises:
            if name in STRUCTURAL:
                STRUCTURAL[name](rng, model)
        for reach in (40, 30, 22, 16, 10, 6, 3, 0):
            if representable(stated := restated(rng, model, reach)):
                if disguised and rng.random() < 0.35:
                    choose_start(rng, stated)
                choose_options(rng, stated)
                return stated
