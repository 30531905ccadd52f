"""Design an alkylation unit (Maranas and Floudas 1996), through CVXPY and through Pyomo.

The seven variables and fourteen signomial constraints are written once, and both plugins prove 1227.23.
"""

import cvxpy as cp
import pyomo.environ as pyo

import cvxpy_signomial  # noqa: F401  (registers method="signomial_bb")
import pyomo_ggp  # noqa: F401  (registers SolverFactory("ggp"))

RANGES = {
    "olefin": (1500, 2000),  # feed
    "acid": (1, 120),  # addition rate
    "alkylate": (3000, 3500),  # yield
    "strength": (85, 93),  # of the acid
    "octane": (90, 95),  # motor octane number
    "ratio": (3, 12),  # isobutane to olefin
    "f4": (145, 162),  # performance number
}


def design(olefin, acid, alkylate, strength, octane, ratio, f4):
    """The cost, and the expressions that may not exceed 1."""
    cost = 1.715 * olefin + 0.035 * olefin * ratio + 10 * acid + (4.0565 - 0.063 * octane) * alkylate + 3000
    dose = acid / alkylate
    return cost, [
        0.0059553571 * ratio**2 + 0.88392857 * alkylate / olefin - 0.1175625 * ratio,
        (1.1088 + 0.1303533 * ratio - 0.0066033 * ratio**2) * olefin / alkylate,
        0.00066173269 * ratio**2 + 0.017239878 * octane - 0.0056595559 * strength - 0.019120592 * ratio,
        (56.85075 + 1.08702 * ratio + 0.32175 * strength - 0.03762 * ratio**2) / octane,
        0.006198 * f4 + 2462.3121 * dose / strength - 25.125634 * dose,
        (161.18996 + 5000 * dose - 489510 * dose / strength) / f4,
        (44.333333 + 0.33 * f4) / octane,
        0.022556 * octane - 0.007595 * f4,
        0.00061 * alkylate - 0.0005 * olefin,
        0.819672 * (olefin + 1) / alkylate,
        24500 * dose / strength - 250 * dose,
        0.010204082 * strength + 0.000012244898 * strength / dose,
        0.0000625 * olefin * (ratio + 1) - 0.00007625 * alkylate,
        (1.22 * alkylate + 1) / olefin - ratio,
    ]


def with_cvxpy():
    x = {name: cp.Variable(name=name, bounds=list(ends)) for name, ends in RANGES.items()}
    cost, limits = design(**x)
    problem = cp.Problem(cp.Minimize(cost), [limit <= 1 for limit in limits])
    problem.solve(method="signomial_bb")
    bound = problem.solver_stats.extra_stats.bound
    return problem.status, problem.value, bound, {name: float(v.value) for name, v in x.items()}


def with_pyomo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(list(RANGES), bounds=RANGES)
    cost, limits = design(**{name: model.x[name] for name in RANGES})
    model.cost = pyo.Objective(expr=cost)
    model.limits = pyo.Constraint(range(len(limits)), rule=lambda _, i: limits[i] <= 1)
    results = pyo.SolverFactory("ggp").solve(model)
    status, bound = results.solver.termination_condition, results.problem.lower_bound
    return status, pyo.value(model.cost), bound, model.x.extract_values()


if __name__ == "__main__":
    for plugin, solve in (("CVXPY", with_cvxpy), ("Pyomo", with_pyomo)):
        status, cost, bound, point = solve()
        print(f"{plugin}: {status}, cost {cost:.2f}, proven lower bound {bound:.2f}")
        for name, value in point.items():
            print(f"  {name:<9}{value:9.3f}")
