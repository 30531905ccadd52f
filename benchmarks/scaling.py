"""How a long search scales. Run on a quiet machine with at least two cores.

    python benchmarks/scaling.py speed     two threads and two Dask workers against one thread
    python benchmarks/scaling.py memory    peak memory with a million open nodes of a 20-variable problem

Each prints rows for the tables of docs/long-searches.md, and exits with 1 if a target is missed.
"""

import argparse
import itertools
import random
import resource
import sys
from collections.abc import Callable

import ggp

TARGETS = {"threads": 1.7, "client": 1.5}


def spread(count: int) -> ggp.Problem:
    """Points in a unit square, as far apart as can be."""
    x = [ggp.Variable(f"x{i}", 0, 1) for i in range(count)]
    y = [ggp.Variable(f"y{i}", 0, 1) for i in range(count)]
    least = ggp.Variable("least", 0, 2)
    pairs = itertools.combinations(range(count), 2)
    apart = [(x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= least for i, j in pairs]
    return ggp.Problem(maximize=least, subject_to=apart + [b >= a for a, b in itertools.pairwise(x)])


def cubic(count: int) -> ggp.Problem:
    """A random cubic over a slice of the unit cube."""
    rng, x = random.Random(0), [ggp.Variable(f"x{i}", 0, 1) for i in range(count)]
    pairs = itertools.combinations_with_replacement(range(count), 2)
    terms = [rng.uniform(-1, 1) * x[i] * x[j] * x[(i + j + 1) % count] for i, j in pairs]
    return ggp.Problem(minimize=sum(terms) + sum(v**2 for v in x), subject_to=[sum(x) == count / 2])


def signs(count: int) -> ggp.Problem:
    """A sequence of signs with the least randomly weighted autocorrelation at the first four shifts."""
    rng, bits = random.Random(0), [ggp.Variable(f"b{i}", 0, 1, integer=True) for i in range(count)]
    s = [2 * bit - 1 for bit in bits]
    echoes = [sum(rng.uniform(0.5, 1.5) * a * b for a, b in zip(s, s[k:], strict=False)) for k in range(1, 5)]
    return ggp.Problem(minimize=sum(echo**2 for echo in echoes))


def waves(count: int) -> ggp.Problem:
    """Interfering waves: nodes are cheap, and almost none can be closed."""
    rng, x = random.Random(0), [ggp.Variable(f"x{i}", -5, 5) for i in range(count)]
    phases = [sum(rng.uniform(1, 2) * v for v in rng.sample(x, 3)) for _ in range(2 * count)]
    return ggp.Problem(minimize=sum(ggp.sin(phase + rng.uniform(0, 6)) for phase in phases))


FAMILIES: dict[str, tuple[Callable[[int], ggp.Problem], int]] = {
    "spread": (spread, 6),
    "cubic": (cubic, 9),
    "signs": (signs, 12),
}


def long_enough(name: str, seconds: float, patience: float) -> int:
    """The first size that takes one thread over `seconds`."""
    build, size = FAMILIES[name]
    while ggp.solve(build(size), time_limit=patience).seconds <= min(seconds, 0.9 * patience):
        size += 1
    return size


def agree(a: ggp.Result, b: ggp.Result) -> bool:
    """Both are proved, and neither's point refutes the other's bound by more than the tolerance allows."""
    if not a.status == b.status == "optimal":
        return False
    return all(a.problem.sign * (p.bound - q.objective) <= 1e-6 for p, q in ((a, b), (b, a)))


def each_way(problem: ggp.Problem, patience: float) -> dict[str, ggp.Result]:
    from distributed import Client, LocalCluster

    results = {
        "alone": ggp.solve(problem, time_limit=patience),
        "threads": ggp.solve(problem, threads=2, time_limit=patience),
    }
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster,
        Client(cluster) as client,
    ):
        client.run(ggp.solve, spread(4))  # the workers' imports
        return results | {"client": ggp.solve(problem, client=client, time_limit=patience)}


def median(results: list[ggp.Result]) -> ggp.Result:
    return sorted(results, key=lambda result: result.seconds)[len(results) // 2]


def speed(arguments: argparse.Namespace) -> bool:
    ggp.solve(spread(4))  # the first solve pays for imports
    print("| Problem | Optimum | One thread | Two threads | Speed-up | Two Dask workers | Speed-up |")
    print("|---|---|---|---|---|---|---|")
    met = True
    for choice in arguments.problems:
        name, _, given = choice.partition("=")
        size = int(given) if given else long_enough(name, arguments.seconds, arguments.patience)
        problem = FAMILIES[name][0](size)
        rounds = [each_way(problem, arguments.patience)]
        alone = rounds[0]["alone"]
        if alone.status != "optimal":
            print(f"{name}={size} ended {alone.status}: raise --patience, or name a smaller size")
            met = False
            continue
        rounds += [each_way(problem, arguments.patience) for _ in range(arguments.rounds - 1)]
        alone = median([results["alone"] for results in rounds])
        cells = [f"{name}({size})", f"{alone.objective:.6g}", f"{alone.seconds:.1f} s, {alone.nodes:,} nodes"]
        for way in TARGETS:
            result = median([results[way] for results in rounds])
            gain, same = alone.seconds / result.seconds, all(agree(alone, results[way]) for results in rounds)
            cells += [
                f"{result.seconds:.1f} s, {result.nodes:,} nodes",
                f"{gain:.2f}" if same else "DISAGREES",
            ]
            met &= same and gain >= TARGETS[way]
        print(f"| {' | '.join(cells)} |", flush=True)
    return met


def memory(arguments: argparse.Namespace) -> bool:
    """A real search, which takes minutes. Two threads shorten that, and their nodes count as well."""
    problem, most = waves(20), 0

    def full(now: ggp.Snapshot) -> bool:
        nonlocal most
        most = max(most, now.open_nodes)
        return most >= arguments.open_nodes

    ggp.solve(problem, threads=2, callback=full, memory_limit="4 GB")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print("| Problem | Variables | Open nodes | Peak memory of the process |\n|---|---|---|---|")
    print(f"| waves(20) | {len(problem.variables)} | {most:,} | {peak / 1e6:.0f} MB |")
    return most >= arguments.open_nodes and peak < 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(required=True)
    timing = commands.add_parser("speed")
    timing.add_argument("problems", nargs="*", default=["cubic", "signs"], help="such as cubic, or cubic=11")
    timing.add_argument("--seconds", type=float, default=5.0, help="sizes grow until one thread takes longer")
    timing.add_argument("--patience", type=float, default=120.0, help="the time limit of each solve")
    timing.add_argument("--rounds", type=int, default=3, help="the median of this many solves is reported")
    timing.set_defaults(command=speed)
    filling = commands.add_parser("memory")
    filling.add_argument("--open-nodes", type=int, default=1_000_000)
    filling.set_defaults(command=memory)
    arguments = parser.parse_args()
    for choice in getattr(arguments, "problems", ()):
        if choice.partition("=")[0] not in FAMILIES:
            parser.error(f"unknown problem {choice!r}: choose from {', '.join(FAMILIES)}")
    return 0 if arguments.command(arguments) else 1


if __name__ == "__main__":
    sys.exit(main())
