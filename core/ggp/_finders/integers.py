"""Dives and neighbourhood searches choose the integers, and a local solve chooses the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ggp._context import Context
from ggp._form.form import INTEGER, Op
from ggp._local.integers import IntegerSearch
from ggp._subsolvers.protocols import Vector

FEW_COLUMNS = 150  # with no more, the tree's own first plunge is as quick
OPENING_DIVES, OPENING_RESTRICTIONS = 3, 2  # at most, while there is no point
INTERIOR_SHARE = 1.0  # of the work here, for interior-point solves where the descent has failed


def open_by_diving(context: Context) -> Iterator[Vector]:
    if (
        context.formulation.form.real > FEW_COLUMNS
        and context.multistart.has_integers
        and not context.resumed
    ):
        for _ in range(OPENING_DIVES):
            if context.state.incumbent.point is None:
                yield from dive(context)


def open_by_restricting(context: Context) -> Iterator[Vector]:
    for _ in range(OPENING_RESTRICTIONS):
        if context.state.incumbent.point is None and context.formulation.form.real > FEW_COLUMNS:
            yield from restrict(context)


def dive(context: Context) -> Iterator[Vector]:
    if context.multistart.has_integers:
        yield from _complete(context, IntegerSearch.dive)


def restrict(context: Context) -> Iterator[Vector]:
    form = context.formulation.form
    if context.formulation.logarithmic or not form.links:
        return
    if context.multistart.has_integers or all(
        link.op is Op.PRODUCT for link in context.formulator.plain.form.links
    ):
        yield from _complete(context, IntegerSearch.restrict)


def _complete(
    context: Context, propose: Callable[[IntegerSearch, tuple[Vector, Vector]], Vector | None]
) -> Iterator[Vector]:
    state, formulation, search, multistart = (
        context.state,
        context.formulation,
        context.search,
        context.multistart,
    )
    assert search is not None
    state.check_limits()
    integers = context.kept.get(IntegerSearch)
    if integers is None or integers.formulation is not formulation:
        integers = context.kept[IntegerSearch] = IntegerSearch(formulation, state)
    before = integers.work + multistart.work + search.work
    if (unknowns := propose(integers, search.root())) is not None:
        point, form = formulation.point(unknowns), formulation.form
        yield from search.descend(point, 0)
        yield from search.descend(point)
        is_mixed = multistart.has_integers and np.any(form.flags[: form.variables] & INTEGER == 0)
        affordable = multistart.work < INTERIOR_SHARE * integers.work
        if state.incumbent.point is None and is_mixed and affordable:
            yield from multistart.complete(point)
    context.work += integers.work + multistart.work + search.work - before
