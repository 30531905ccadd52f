"""Table 5.2 of Yan's thesis: the subproblems that each updating scheme needs, ours beside the printed ones.

Run it with `python benchmarks/yan.py`.
"""

from __future__ import annotations

from typing import Any

import ggp
from ggp.testing import paper

# The thesis's starting points, in the order of each problem's variables.
STARTS = {
    "yan_4a": (2, 2, 2, 2),
    "yan_4b": (2, 2, 2),
    "yan_4c": (5000, 5000, 5000, 200, 350, 150, 225, 425),
    "yan_colville": (78.62, 33.44, 31.07, 44.18, 35.22),
    "yan_semialgebraic": (1.5, 1.5),
    "yan_location": (40, 20),
    "yan_5a": (0.5, 1),
    "yan_5b": (0.5, 0.5, 0.25, 1.5),
    "yan_5c": (2, 2, 8),
    "yan_5d": (1, 1, 3, 2),
    "yan_truss": (0.001, 0.001, 0.001, 0.001),
    "yan_alkylation": (1745, 12000, 110, 3048, 1974, 89.5, 92.8, 8, 3.6, 145),
    "yan_heat_network": (300, 325, 150, 50, 50),
}
RESIDUAL = 1e-4  # the thesis stops at this norm of the equalities
PENALTIES, GROWTHS = (0.1, 1.0, 10.0), (2.0, 4.0, 8.0)
# Problems A to D in each column. None is a run that the thesis cut short, or gives no count for.
PRINTED: dict[str, tuple[tuple[int | None, ...], ...]] = {
    "I": ((None, 21, 9, None), (10, 11, 5, 15), (5, 8, 8, 12)),
    "II": ((5, 7, 3, 12), (4, 4, 3, 6), (5, 3, 3, 6)),
    "III": ((None, None, 10, None), (10, 18, 5, 15), (5, 5, None, 9)),
    "IV": ((5, 5, 3, 6), (6, 4, 3, 5), (5, 3, 3, 5)),
}


def solve(name: str, method: str, **options: Any) -> ggp.LocalResult:
    """One of the thesis's problems, from its starting point."""
    case = paper(name)
    problem, start = case.core(), dict(zip(case.bounds, STARTS[name], strict=True))
    return ggp.solve_local(problem, {v: start[v.name] for v in problem.variables}, method, **options)


def subproblems(name: str, **options: Any) -> str:
    """How many it takes to reach `RESIDUAL`: "-" if the run fails, and with "*" at another local minimum."""
    result, optimum = solve(name, "multipliers", **options), paper(name).optimum
    if not result.converged or result.objective is None or optimum is None:
        return "-"
    count = next(i for i, residual in enumerate(result.residuals, 1) if residual <= RESIDUAL)
    return f"{count}{'*' * (abs(result.objective - optimum) > 1e-4 * abs(optimum))}"


def print_table() -> None:
    names = [f"yan_5{letter}" for letter in "abcd"]
    print(f"Yan, table 5.2: subproblems until the equalities' norm is {RESIDUAL:g}, as ours (printed).")
    print("'-' did not finish; '*' ended at another local minimum. Only the last row is scaled.\n")
    print(_line("Scheme", "K0", "Growth", *"ABCD"))
    print(_line(*["---"] * 7))
    for scheme, columns in PRINTED.items():
        settings = [(1.0, g) for g in GROWTHS] if scheme in ("II", "IV") else [(k, 2.0) for k in PENALTIES]
        for (penalty, growth), printed in zip(settings, columns, strict=True):
            ours = [
                subproblems(n, scheme=scheme, penalty=penalty, growth=growth, scaling=False) for n in names
            ]
            cells = (f"{count} ({theirs or '-'})" for count, theirs in zip(ours, printed, strict=True))
            print(_line(scheme, f"{penalty:g}", f"{growth:g}", *cells))
    print(_line("default", "1", "4", *map(subproblems, names)))


def _line(*cells: str) -> str:
    return "| " + " | ".join(f"{cell:<8}" for cell in cells) + " |"


if __name__ == "__main__":
    print_table()
