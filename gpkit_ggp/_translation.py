"""A GPkit model as a core problem. Every number is in its own variable's units, as GPkit keeps it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from gpkit.constraints.set import keyed_constraints
from gpkit.exceptions import InvalidSGPConstraint
from gpkit.nomials import MonomialEquality, PosynomialInequality, SignomialInequality
from gpkit.nomials.substitution import parse_linked, parse_subs
from gpkit.programs.prog_factories import evaluate_linked
from gpkit.util.small_classes import FixedScalar

import ggp
from ggp.plugin import Operand, power, printable, product, weighted_sum

Terms = Mapping[Any, float]  # GPkit's map from a monomial's exponents to its coefficient


class Row(NamedTuple):
    """sum(terms) <= side, or == side. `key` and `source` are GPkit's name for it and its own object."""

    key: Any
    source: Any
    terms: Terms
    side: float
    equal: bool


class Translation:
    """`variables` and `constants` are by GPkit's keys. `stated` has the core's constraint for each row.

    `links` has, for each constant that is computed from others, its derivatives by those.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        self.constants, self.links = _constants(model)
        self.variables: dict[Any, ggp.Variable] = {}
        self._choices: list[ggp.Constraint] = []
        self.rows = [row for row in _rows(model) if not self._already_holds(row)]
        self.problem = self.statement(self.constants)
        self.stated = self.problem.constraints[: len(self.rows)]

    def statement(self, constants: Mapping[Any, Operand]) -> ggp.Problem:
        cost = self._sum(self.model.cost.hmap, constants, "the cost")
        rows = []
        for row in self.rows:
            body = self._sum(row.terms, constants, f"constraint {row.key.ref}")
            rows.append(ggp.Constraint(body, row.side if row.equal else None, row.side, row.key.ref))
        return ggp.Problem(minimize=cost, subject_to=rows + self._choices)

    def live(self, terms: Terms) -> Iterator[tuple[Any, float]]:
        """Each term's exponents and its coefficient with the constants put in, unless that is zero."""
        for exponents, coefficient in terms.items():
            if scale := self._scale(exponents, coefficient):
                yield exponents, scale

    def _scale(self, exponents: Any, coefficient: float) -> float:
        """NaN if it has no real value."""
        try:
            factors = [math.pow(self.constants[k], a) for k, a in exponents.items() if k in self.constants]
        except (ValueError, OverflowError):
            return math.nan
        return float(coefficient) * math.prod(factors)

    def _sum(self, terms: Terms, constants: Mapping[Any, Operand], place: str) -> ggp.Expression:
        monomials, weights = [], []
        for exponents, coefficient in terms.items():
            fixed = {k: self.constants[k] for k in exponents if k in self.constants}
            if not math.isfinite(scale := self._scale(exponents, coefficient)):
                given = ", ".join(f"{k} = {value:g}" for k, value in fixed.items())
                raise ggp.ModelError(printable(f"a term of {place} has no finite real value with {given}"))
            # A term that vanishes is left out, so that a variable which only it holds is no unknown.
            free = [k for k in exponents if k not in fixed]
            if not scale and (constants is self.constants or any(k not in self.variables for k in free)):
                continue
            factors = [power(constants[k], exponents[k]) for k in fixed]
            factors += [power(self._variable(k), exponents[k]) for k in sorted(free, key=lambda k: k.ref)]
            monomials.append(product(factors))
            weights.append(coefficient)
        return weighted_sum(monomials, weights)

    def _variable(self, key: Any) -> ggp.Variable:
        if key not in self.variables:
            self.variables[key] = self._chosen(key) if key.choices else ggp.Variable(str(key), positive=True)
        return self.variables[key]

    def _chosen(self, key: Any) -> ggp.Variable:
        choices, name = sorted(set(map(float, key.choices))), str(key)
        whole = all(c.is_integer() for c in choices) and choices[-1] - choices[0] == len(choices) - 1
        variable = ggp.Variable(name, choices[0], choices[-1], integer=whole, positive=True)
        if not whole:
            picks = [ggp.Variable(f"{name} == {c:g}", 0, 1, integer=True) for c in choices]
            self._choices.append((weighted_sum(picks) == 1).named(f"one choice for {name}"))
            self._choices.append((weighted_sum(picks, choices) == variable).named(f"the choices of {name}"))
        return variable

    def _already_holds(self, row: Row) -> bool:
        """GPkit lets a row of constants miss by its `feastol`, as rounded data from an earlier solve do."""
        live = list(self.live(row.terms))
        if any(k not in self.constants for exponents, _ in live for k in exponents):
            return False
        values = [value for _, value in live] + [-row.side]
        miss = abs(sum(values)) if row.equal else sum(values)
        return miss <= -PosynomialInequality.feastol * sum(v for v in values if v < 0) < math.inf


def magnitude(key: Any, value: Any) -> float:
    """A value for `key`, given with or without units, in the key's own."""
    value = value.value if isinstance(value, FixedScalar) else value
    value = value.to(key.units or "dimensionless").magnitude if hasattr(value, "to") else value
    value = value.item() if getattr(value, "size", None) == 1 else value
    if not isinstance(value, Real) or math.isnan(value):
        raise ggp.ModelError(printable(f"the value of {key} must be a number, got {value!r}"))
    return float(value)


def _constants(model: Any) -> tuple[dict[Any, float], dict[Any, dict[Any, float]]]:
    given = parse_subs(model.varkeys, model.substitutions)
    constants = {key: magnitude(key, value) for key, value in given.items()}
    linked = parse_linked(model.varkeys, model.substitutions)
    links = evaluate_linked(constants, linked) if linked else {}
    return {key: magnitude(key, value) for key, value in constants.items()}, links


def _rows(model: Any) -> Iterator[Row]:
    for key, source in keyed_constraints(model):
        if isinstance(source, SignomialInequality):
            yield Row(key, source, source.unsubbed[0].hmap, 0.0, source.oper == "=")
        elif isinstance(source, PosynomialInequality):  # an equality is kept there in both directions
            equal = isinstance(source, MonomialEquality)
            yield from (Row(key, source, side.hmap, 1.0, equal) for side in source.unsubbed[:1])
        else:
            raise InvalidSGPConstraint(
                printable(
                    f"constraint {key.ref} is a {type(source).__name__}, whose own code ggp cannot bound"
                )
                + ": state it with signomials, or use localsolve"
            )
