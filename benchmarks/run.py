"""Time ggp beside SCIP, and judge every answer. docs/benchmark.md has the method.

    python benchmarks/run.py [FOLDER] [--limit 5] [--only PATTERN ...] [--solvers ggp scip]

Without a folder of .nl files it runs the project's own problems. It exits with 1 if ggp is wrong or fails.
"""

import argparse
import math
import os
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack, closing
from fnmatch import fnmatch
from pathlib import Path

from contestants import SOLVERS, Contestant
from judging import faults
from problem_sets import folder_set, own_sets

import ggp
from ggp.plugin import printable
from ggp.testing import planted

SHIFT = 0.1  # seconds, so that the quickest problems do not rule the mean


def score(entry, contestants, limit):
    """Print the entry's line. Return each solver's outcome and the seconds that it counts for."""
    answers = [contestant.solve(entry.path, limit) for contestant in contestants.values()]
    try:
        found = faults(ggp.read(entry.path), entry, answers)
    except ggp.ModelError as error:
        answers, found = [a._replace(status="error", note=f"not judged: {error}") for a in answers], None
    scores, cells, notes = [], [], []
    for name, answer, fault in zip(contestants, answers, found or [""] * len(answers), strict=True):
        outcome = "WRONG" if fault else {"open": "open", "error": "ERROR"}.get(answer.status, "proved")
        scores.append((outcome, min(answer.seconds, limit) if outcome == "proved" else limit))
        value = (
            answer.status.replace("open", "no point")
            if answer.objective is None
            else f"{answer.objective:.7g}"
        )
        cells.append(f"{name} {outcome:<6} {answer.seconds:6.2f} s {value:>13}")
        notes += [f"    {name}: {printable(fault or answer.note)}"] * bool(fault or answer.note)
    print("\n".join([f"{printable(entry.name):<31} " + "   ".join(cells), *notes]), flush=True)
    return scores


def summary(name, solvers, rows):
    lines, means = [], {}
    for solver, column in zip(solvers, zip(*rows, strict=True), strict=True):
        counts = Counter(outcome for outcome, _ in column)
        means[solver] = math.exp(sum(math.log(t + SHIFT) for _, t in column) / len(column)) - SHIFT
        lines.append(
            f"{printable(name):<12}{solver:<6}{counts['proved']:>4} of {len(column)} proved, "
            f"{counts['WRONG']} wrong, {counts['ERROR']} errors, mean {means[solver]:.3f} s"
        )
    if len(means) == 2:
        lines.append(f"{'':<12}ggp's speed is {means['scip'] / means['ggp']:.2g} times SCIP's")
    return "\n".join(lines)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--limit", type=float, default=5.0, help="seconds for each solve")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="names, as in mf_*")
    parser.add_argument("--solvers", nargs="+", choices=list(SOLVERS), default=list(SOLVERS))
    args = parser.parse_args(arguments)
    if not 0 < args.limit < 1e6:
        parser.error("--limit must be a positive number of seconds, below a million")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the solvers' processes
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        try:
            sets = {args.folder.name: folder_set(args.folder)} if args.folder else own_sets(Path(scratch))
        except (OSError, ValueError) as error:
            parser.error(str(error))
        planted(0).pyomo().write(str(warm_up := Path(scratch) / "warm up.nl"))
        contestants = {name: stack.enter_context(closing(Contestant(name, warm_up))) for name in args.solvers}
        scored = {}
        for name, entries in sets.items():
            if chosen := [e for e in entries if any(fnmatch(e.name, pattern) for pattern in args.only)]:
                scored[name] = [score(entry, contestants, args.limit) for entry in chosen]
    if not scored:
        parser.error("no problem has such a name")
    print("", *(summary(name, contestants, rows) for name, rows in scored.items()), sep="\n")
    ours = [dict(zip(contestants, row, strict=True)).get("ggp") for rows in scored.values() for row in rows]
    return int(any(score and score[0] in ("WRONG", "ERROR") for score in ours))


if __name__ == "__main__":
    sys.exit(main())
