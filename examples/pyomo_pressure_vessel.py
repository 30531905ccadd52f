"""The cheapest cylindrical pressure vessel, from plate that comes in sixteenths of an inch.

The best cost is 6059.71. The suffix `dual` prices each requirement, with the plates held as chosen.
"""

import math

import pyomo.environ as pyo

import pyomo_ggp  # noqa: F401

m = pyo.ConcreteModel("pressure vessel")
m.gauge = pyo.Var(["shell", "head"], domain=pyo.Integers, bounds=(1, 99))
m.radius = pyo.Var(bounds=(10, 200))
m.length = pyo.Var(bounds=(10, 200))
m.capacity = pyo.Param(initialize=1_296_000, mutable=True)  # cubic inches
shell, head, radius, length = m.gauge["shell"] / 16, m.gauge["head"] / 16, m.radius, m.length

material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
m.cost = pyo.Objective(expr=material + welding)
m.shell_stress = pyo.Constraint(expr=0.0193 * radius <= shell)
m.head_stress = pyo.Constraint(expr=0.00954 * radius <= head)
m.volume = pyo.Constraint(expr=math.pi * radius**2 * length + 4 / 3 * math.pi * radius**3 >= m.capacity)
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("ggp").solve(m, options={"rel_gap": 1e-6})
pyo.assert_optimal_termination(results)
print(f"Cost {m.cost():.2f}: radius {radius.value:.2f}, length {length.value:.2f}")
print(f"Plate: shell {m.gauge['shell'].value:.0f}/16, head {m.gauge['head'].value:.0f}/16")
print(f"Another 1000 cubic inches would cost {1000 * m.dual[m.volume]:.2f}")
