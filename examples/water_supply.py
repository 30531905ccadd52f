"""Supply a town from a well and a lake. Large plants are cheaper per litre, so the cost has two valleys.

A local solver that starts with a small well ends with the smallest. Give a file name to save the plot.
"""

import sys

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize

import cvxpy_signomial  # noqa: F401

DEMAND, SMALLEST = 8, 0.5  # megalitres a day


def cost(well, lake):
    return 30 * well**0.6 + 40 * lake**0.6 + 0.07 * well**3 + 0.02 * lake**3


def along_demand(well):
    return cost(well, DEMAND - well)


local = minimize(lambda x: along_demand(x[0]), [1.5], bounds=[(SMALLEST, DEMAND - SMALLEST)], method="SLSQP")
print(f"SLSQP from a small well: {local.fun:.2f}, with {local.x[0]:.2f} from the well")

well, lake = (cp.Variable(bounds=[SMALLEST, 10]) for _ in range(2))
problem = cp.Problem(cp.Minimize(cost(well, lake)), [well + lake >= DEMAND])
problem.solve(method="signomial_bb")
bound = problem.solver_stats.extra_stats.bound
print(f"ggp: {problem.value:.2f}, with {well.value:.2f} from the well; nothing costs less than {bound:.2f}")

if __name__ == "__main__" and sys.argv[1:]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    ax, flows = figure.subplots(), np.linspace(SMALLEST, DEMAND - SMALLEST, 200)
    ax.plot(flows, along_demand(flows), color="0.3")
    ax.plot(
        1.5, along_demand(1.5), "o", color="tab:orange", fillstyle="none", label="the local solver's start"
    )
    ax.plot(local.x, local.fun, "o", color="tab:orange", label=f"where it stops: {local.fun:.1f}")
    ax.plot(
        well.value, problem.value, "*", color="tab:blue", markersize=13, label=f"ggp: {problem.value:.1f}"
    )
    ax.axhline(bound, color="tab:blue", linestyle=":", label="ggp's bound")
    ax.set(xlabel="megalitres a day from the well; the rest comes from the lake", ylabel="cost")
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0.2, 0.08))
    figure.savefig(sys.argv[1])
