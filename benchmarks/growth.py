"""Fixed costs, and how time and memory grow with a model's size. Each case runs in a fresh process.

python benchmarks/growth.py [--sizes 100 1000 10000] [--segments 4 16 64 256]
"""

import argparse
import resource
import statistics
import subprocess
import sys
import time

from families import design, mission

MOTIVATING = """
x, y = variable("x"), variable("y")
rows = [x / 4 + y / 2 - x**2 / 16 - y**2 / 16 <= 1, x**2 / 14 + y**2 / 14 + 1 <= 3 / 7 * x + 3 / 7 * y]
rows += [x >= 1, x <= 5.5, y >= 1, y <= 5.5]
"""


def timed(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def cvxpy_model(size, nonconvex):
    import cvxpy as cp

    import cvxpy_signomial  # noqa: F401

    objective, rows = design(lambda name: cp.Variable(name=name, pos=True), size, nonconvex)
    return cp.Problem(cp.Minimize(objective), rows)


def core_model(size, nonconvex):
    import ggp

    objective, rows = design(lambda name: ggp.Variable(name, positive=True), size, nonconvex)
    return ggp.Problem(minimize=objective, subject_to=rows)


def fixed_cost(_):
    import cvxpy as cp

    import cvxpy_signomial  # noqa: F401

    def solve():
        names = {"variable": lambda name: cp.Variable(name=name, pos=True)}
        exec(MOTIVATING, names)
        problem = cp.Problem(cp.Minimize(names["x"]), names["rows"])
        return timed(lambda: problem.solve(method="signomial_bb"))

    return f"{1e3 * statistics.median(solve() for _ in range(21)):.1f} ms"


def geometric(size):
    cvxpy_model(9, 0).solve(method="signomial_bb")
    problem = cvxpy_model(size, 0)
    seconds = timed(lambda: problem.solve(method="signomial_bb"))
    return f"{problem.status} {problem.value:.6g} in {seconds:.2f} s"


def stock(size):
    cvxpy_model(9, 0).solve(gp=True)
    problem = cvxpy_model(size, 0)
    seconds = timed(lambda: problem.solve(gp=True))
    return f"{problem.status} {problem.value:.6g} in {seconds:.2f} s"


def presolve(size):
    from ggp._form.canonical import Canonical
    from ggp._form.formulation import Formulator

    problem = core_model(size, 3)
    return f"{timed(lambda: Formulator(Canonical(problem)).presolved):.3f} s"


def nonconvex(size, limit=60):
    import ggp

    problem = core_model(size, 3)
    start = time.perf_counter()
    result = ggp.solve(problem, time_limit=limit)
    return f"{result.status}, gap {result.gap:.1e}, {result.nodes} nodes, {time.perf_counter() - start:.2f} s"


def one_second(size):
    return nonconvex(size, limit=1)


def flight(segments, limit=20):
    import ggp

    objective, rows = mission(lambda name: ggp.Variable(name, positive=True), segments)
    result = ggp.solve(ggp.Problem(minimize=objective, subject_to=rows), time_limit=limit)
    good = next(at for at in result.history if at.objective and at.objective <= 1.01 * result.objective)
    return (
        f"good point at {good.seconds:.2f} s; {result.status}, gap {result.gap:.1e}, {result.seconds:.2f} s"
    )


CASES = {
    "geometric program through our CVXPY method": geometric,
    "the same through gp=True": stock,
    "presolve, three nonconvex rows": presolve,
    "solve, three nonconvex rows, 60 s limit": nonconvex,
    "the same with a 1 s limit": one_second,
}


def apart(case, size):
    command = [sys.executable, "-W", "ignore", __file__, "--case", case.__name__, "--sizes", str(size)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 1000, 10000])
    parser.add_argument("--segments", nargs="+", type=int, default=[4, 16, 64, 256])
    parser.add_argument("--case", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.case:
        outcome = globals()[args.case](args.sizes[0])
        print(f"{outcome}; peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
        return
    solve = "ggp.solve(ggp.Problem(minimize=x, subject_to=rows))"
    script = f"import ggp\nvariable = ggp.Variable\n{MOTIVATING}\n{solve}"
    runs = [timed(lambda: subprocess.run([sys.executable, "-c", script], check=True)) for _ in range(5)]
    print(f"motivating example, whole process: {statistics.median(runs):.2f} s")
    print(f"motivating example, one CVXPY solve: {apart(fixed_cost, 0)}", flush=True)
    for size in args.sizes:
        for label, case in CASES.items():
            print(f"{size:>6} variables, {label}: {apart(case, size)}", flush=True)
    for segments in args.segments:
        print(f"mission of {segments} segments, 20 s limit: {apart(flight, segments)}", flush=True)


if __name__ == "__main__":
    main()
