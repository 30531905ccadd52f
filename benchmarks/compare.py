"""Score both plugins beside SCIP and MAiNGO, and draw the performance profile.

    python benchmarks/compare.py FOLDER [--plot docs/performance-profile.png]

FOLDER holds the reference problems in `papers/`, `engineering/` and `minlplib/`, and their `scoreboard.py`,
which runs the solvers and judges each answer. Run it on an otherwise idle machine.
"""

import argparse
import math
import re
import subprocess
import sys
from pathlib import Path

SETS = {
    "papers and engineering": (["papers", "engineering"], []),
    "MINLPLib, signomial": (["minlplib"], ["--kinds", "signomial"]),
    "MINLPLib, general": (["minlplib"], ["--kinds", "general"]),
    "MINLPLib, integer": (["minlplib"], ["--kinds", "integer"]),
}
LABELS = {"pyomo": "ggp from Pyomo", "cvxpy": "ggp from CVXPY", "scip": "SCIP", "maingo": "MAiNGO"}
CELL = re.compile(r"(solved|open|WRONG|ERROR) +([\d.]+)s")


def score(folder, name, solvers, limit):
    """Echo the scoreboard of one set. Return its exit status and its lines."""
    parts, extra = SETS[name]
    command = [sys.executable, folder / "scoreboard.py", *(folder / part for part in parts), *extra]
    command += ["--limit", str(limit), "--solvers", *solvers]
    print(f"\n== {name}", flush=True)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        lines = [print(line, end="", flush=True) or line for line in process.stdout]
    return process.returncode, lines


def draw(lines, solvers, path):
    """Dolan and Moré's profile: the share of problems proved within a factor of the fastest time."""
    from matplotlib.figure import Figure

    cells = (CELL.findall(line)[: len(solvers)] for line in lines)
    rows = [
        [max(float(t), 1e-3) if word == "solved" else math.inf for word, t in row] for row in cells if row
    ]
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for k, solver in enumerate(solvers):
        ratios = sorted(row[k] / min(row) for row in rows if row[k] < math.inf)
        shares = [100 * i / len(rows) for i in range(len(ratios) + 1)]
        axes.step([1, *ratios, 1e4], [*shares, shares[-1]], where="post", label=LABELS[solver])
    axes.set(xscale="log", xlim=(1, 1e3), ylim=(0, 100), xlabel="time, as a multiple of the fastest solver's")
    axes.set_ylabel(f"% of {len(rows)} problems proved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solvers", nargs="+", choices=list(LABELS), default=list(LABELS))
    parser.add_argument("--limit", type=float, default=10.0, help="seconds per solve")
    parser.add_argument("--plot", type=Path, help="where to save the performance profile")
    args = parser.parse_args()
    if not (args.folder / "scoreboard.py").is_file():
        parser.error(f"{args.folder} holds no scoreboard.py")
    runs = [score(args.folder, name, args.solvers, args.limit) for name in SETS]
    if args.plot:
        draw([line for _, lines in runs for line in lines], args.solvers, args.plot)
    return max(status for status, _ in runs)


if __name__ == "__main__":
    sys.exit(main())
