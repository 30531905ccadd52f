"""The benchmark's problems, each as a .nl file, so that every solver reads the same model."""

import json
import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

from families import design, mission

from ggp.testing import papers, planted


class Entry(NamedTuple):
    """`best` is the best known objective, and `proved` says that it is the optimum, or that there is none."""

    name: str
    path: Path
    best: float | None = None
    proved: bool = False


def own_sets(scratch):
    """Sets of entries by name, with their files written into `scratch`."""

    def written(name, model, *known):
        model.write(str(path := scratch / f"{name}.nl"))
        return Entry(name, path, *known)

    def of_case(case):
        return written(case.name, case.pyomo(), case.optimum, case.proved)

    designs = {
        **{f"design_{n}_{k}": partial(design, count=n, nonconvex=k) for n, k in ((30, 1), (60, 2), (300, 0))},
        **{f"mission_{n}": partial(mission, segments=n) for n in (1, 2, 4)},
    }
    return {
        "papers": [of_case(case) for case in papers()],
        "planted": [of_case(planted(n, variables=n, constraints=n // 2)) for n in range(3, 13)],
        "design": [written(name, _in_pyomo(family)) for name, family in designs.items()],
    }


def _in_pyomo(family):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(bounds=(1e-9, None)), pyo.ConstraintList()  # a file cannot say > 0
    objective, rows = family(lambda _: model.x.add())
    model.objective = pyo.Objective(expr=objective)
    for row in rows:
        model.rows.add(row)
    return model


def folder_set(folder):
    """The folder's .nl files, with what its optima.txt says of them."""
    suffix = re.compile(r"\.nl(\.gz)?$", re.IGNORECASE)
    paths = sorted(path for path in folder.iterdir() if suffix.search(path.name))
    if not paths:
        raise ValueError(f"{folder} holds no .nl files")
    known = _optima(folder / "optima.txt")
    return [Entry(name := suffix.sub("", path.name), path, *known.get(name, ())) for path in paths]


def _optima(path):
    """A line has a name, then a proved optimum, or the word infeasible, or a JSON object."""
    known = {}
    for number, line in enumerate(path.read_text("utf-8-sig").splitlines() if path.is_file() else (), 1):
        if not line.partition("#")[0].strip():
            continue
        try:
            name, text = line.partition("#")[0].strip().split(None, 1)
            facts = json.loads(text) if text[0] == "{" else {"objective": text, "proved": True}
            best = None if facts["objective"] in (None, "infeasible") else float(facts["objective"])
            is_claim = best is not None or "infeasible" in (facts["objective"], facts.get("status"))
            known[name] = best, is_claim and bool(facts.get("proved"))
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"{path}, line {number}: expected a name and its optimum, found {line!r}"
            ) from None
    return known
