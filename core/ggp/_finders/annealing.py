"""Local search on the stated rows, for a model in whole numbers."""

from __future__ import annotations

from collections.abc import Iterator

from ggp._context import Context
from ggp._subsolvers.protocols import Vector

FEW_COLUMNS = 150  # with no more, the tree may be done before the search is set up
COLUMN_WORK, LEAST_WORK, MOST_WORK = 3e4, 2e7, 1e9  # of one run
GROWTH = 0.5  # of all earlier runs' work, for the next: slower cooling ends lower


def open_by_annealing(context: Context) -> Iterator[Vector]:
    if context.formulator.plain.form.real > FEW_COLUMNS and not context.state.nodes:
        yield from anneal(context)


def anneal(context: Context) -> Iterator[Vector]:
    state, plain = context.state, context.formulator.plain
    if not (context.multistart.has_integers and plain.form.links):
        return
    from ggp._local.whole import WholeSearch  # it needs scipy.sparse, which is slow to import

    if WholeSearch not in context.kept:
        watch = state.watch()
        context.kept[WholeSearch] = state.in_time(lambda: WholeSearch(plain, watch)), watch
    search, watch = context.kept[WholeSearch]
    if not search.applies:
        return
    before, best = search.work, state.incumbent.point
    budget = min(max(COLUMN_WORK * plain.form.real, LEAST_WORK, GROWTH * before), MOST_WORK)
    point = search.run(plain.lower[: plain.form.variables].clip(0.0) if best is None else best, budget)
    watch.raise_error()
    context.work += search.work - before
    yield from () if point is None else [point]
