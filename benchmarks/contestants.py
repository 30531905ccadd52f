"""Each solver on one file, in a process of its own that is ended if it overruns."""

import math
import multiprocessing
import re
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import ggp
from ggp._files.contents import contents

GAP = 1e-4
READING = 60.0  # seconds, beyond twice the limit, before a solver is given up


class Answer(NamedTuple):
    """`status` is optimal, infeasible, unbounded, open or error. `point` is in the file's order."""

    status: str
    seconds: float
    objective: float | None = None
    bound: float = math.nan
    point: list[float] | None = None
    note: str = ""


def run_ggp(path, limit):
    from ggp.plugin import solve_quietly

    problem, start = ggp.read(path), time.perf_counter()
    result = solve_quietly(problem, time_limit=limit, rel_gap=GAP)
    seconds = time.perf_counter() - start
    status = str(result.status) if result.status in ("optimal", "infeasible", "unbounded") else "open"
    point = None if result.objective is None else [result.values[v] for v in problem.variables]
    return Answer(status, seconds, result.objective, result.bound, point)


def run_scip(path, limit):
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as folder:  # alone, so that SCIP names the variables by their numbers
        (plain := Path(folder) / "model.nl").write_bytes(contents(path))
        model.readProblem(str(plain))
    model.setParams({"limits/time": limit, "limits/gap": GAP, "limits/absgap": 1e-6, "lp/threads": 1})
    start = time.perf_counter()
    model.optimize()
    seconds, ending = time.perf_counter() - start, model.getStatus()
    status = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": ending, "unbounded": ending}
    bound = model.getDualbound()
    answer = Answer(
        status.get(ending, "open"), seconds, bound=bound if abs(bound) < 1e20 else bound * math.inf
    )
    if not model.getNSols():
        return answer
    best = model.getBestSol()
    values = {int(v.name[1:]): best[v] for v in model.getVars() if re.fullmatch(r"[xbi]\d+", v.name)}
    return answer._replace(objective=model.getSolObjVal(best), point=[values[k] for k in sorted(values)])


SOLVERS = {"ggp": run_ggp, "scip": run_scip}


class Contestant:
    """Its process lives on between problems. A new one first solves `warm_up`, untimed."""

    def __init__(self, name, warm_up):
        self._run, self._warm_up, self._process = SOLVERS[name], warm_up, None

    def solve(self, path, limit):
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(self._run, theirs), daemon=True)
            self._process.start()
            theirs.close()
            if (failed := self._ask(self._warm_up, 10.0)).status == "error":
                self.close()
                return failed._replace(seconds=limit)
        return self._ask(path, limit)

    def _ask(self, path, limit):
        try:
            self._pipe.send((path, limit))
            if self._pipe.poll(2 * limit + READING):
                return self._pipe.recv()
            note = "it ran far past the time limit"
        except (EOFError, OSError):
            note = "its process died"
        self.close()
        return Answer("error", limit, note=note)

    def close(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


def _serve(run, pipe):
    while True:
        path, limit = pipe.recv()
        try:
            pipe.send(run(path, limit))
        except Exception as error:
            pipe.send(Answer("error", limit, note=f"{type(error).__name__}: {error}"))
