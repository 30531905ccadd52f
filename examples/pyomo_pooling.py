"""Haverly's pooling problem: blend three crudes into two fuels, through one shared tank.

The tank's sulfur content times its outflow is bilinear, and local solvers stop at a profit of 0 or 100.
The best profit is 400.
"""

import pyomo.environ as pyo

import pyomo_ggp

COST = {"A": 6, "B": 16, "C": 10}
SULFUR = {"A": 3, "B": 1, "C": 2}  # percent
PRICE = {"X": 9, "Y": 15}
DEMAND = {"X": 100, "Y": 200}
SULFUR_LIMIT = {"X": 2.5, "Y": 1.5}

m = pyo.ConcreteModel("pooling")
m.feed = pyo.Var(["A", "B"], domain=pyo.NonNegativeReals)  # into the tank
m.pooled = pyo.Var(list(PRICE), domain=pyo.NonNegativeReals)  # from the tank to each fuel
m.direct = pyo.Var(list(PRICE), domain=pyo.NonNegativeReals)  # crude C bypasses the tank
m.sulfur = pyo.Var(bounds=(1, 3))
m.sold = pyo.Expression(list(PRICE), rule=lambda m, f: m.pooled[f] + m.direct[f])

m.profit = pyo.Objective(
    expr=sum(PRICE[f] * m.sold[f] - COST["C"] * m.direct[f] for f in PRICE)
    - sum(COST[c] * m.feed[c] for c in m.feed),
    sense=pyo.maximize,
)
m.mass = pyo.Constraint(expr=sum(m.feed.values()) == sum(m.pooled.values()))
m.mixing = pyo.Constraint(
    expr=sum(SULFUR[c] * m.feed[c] for c in m.feed) == sum(m.sulfur * m.pooled[f] for f in PRICE)
)
m.demand = pyo.Constraint(list(PRICE), rule=lambda m, f: m.sold[f] <= DEMAND[f])
m.quality = pyo.Constraint(
    list(PRICE),
    rule=lambda m, f: m.sulfur * m.pooled[f] + SULFUR["C"] * m.direct[f] <= SULFUR_LIMIT[f] * m.sold[f],
)

print(pyomo_ggp.analyze(m), end="\n\n")
results = pyo.SolverFactory("ggp").solve(m)
pyo.assert_optimal_termination(results)
print(f"Profit {m.profit():.2f}; no plan earns more than {results.problem.upper_bound:.2f}")
for fuel in PRICE:
    print(f"Fuel {fuel}: {m.pooled[fuel].value:.1f} from the tank, {m.direct[fuel].value:.1f} of crude C")
