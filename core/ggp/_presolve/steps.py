"""The presolve steps, and the order in which their forms are tried."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from ggp._form.formulation import Formulation, Formulator
from ggp._model.options import Options
from ggp._presolve.forms import papers_form


class PresolveStep(Protocol):
    def __call__(self, formulator: Formulator, options: Options, /) -> Formulation | None:
        """A form that keeps an optimum, or None where the step does not apply. It may raise `Infeasible`.

        The way back goes with it: `Formulation.point` for a point, and `Formulation.value` for a bound.
        """


def linear_form(formulator: Formulator, options: Options) -> Formulation | None:
    return None if formulator.plain.form.links else formulator.plain


def nearly_convex_form(formulator: Formulator, options: Options) -> Formulation | None:
    return formulator.presolved if formulator.is_nearly_convex else None


def mixed_form(formulator: Formulator, options: Options) -> Formulation | None:
    return formulator.exponential() if options.relaxation == "convex" else formulator.mixed()


def log_form(formulator: Formulator, options: Options) -> Formulation | None:
    return None if formulator.is_nearly_convex else formulator.presolved


# Each step, and whether the ones after it are still tried if the search on its form ends without a proof.
STEPS: list[tuple[PresolveStep, bool]] = [
    (linear_form, False),
    (papers_form, False),
    (nearly_convex_form, True),
    (mixed_form, True),
    (log_form, True),
]


def formulations(formulator: Formulator, options: Options) -> Iterator[Formulation]:
    for step, others_follow in STEPS:
        if (formulation := step(formulator, options)) is not None:
            yield formulation
            if not others_follow:
                return
