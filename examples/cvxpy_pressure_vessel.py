"""Sandgren's pressure vessel: the cheapest cylinder with round heads, from plate sold in sixteenths."""

import math

import cvxpy as cp

import cvxpy_signomial  # noqa: F401

sixteenths = cp.Variable(2, name="sixteenths", integer=True, bounds=[1, 99])
radius = cp.Variable(name="radius", bounds=[10, 200])
length = cp.Variable(name="length", bounds=[10, 200])
shell, head = sixteenths[0] / 16, sixteenths[1] / 16

material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
volume = math.pi * radius**2 * length + 4 / 3 * math.pi * radius**3

constraints = [shell >= 0.0193 * radius, head >= 0.00954 * radius, volume >= 1_296_000]
problem = cp.Problem(cp.Minimize(material + welding), constraints)
problem.solve(method="signomial_bb")

print(f"{problem.status}: cost {problem.value:.2f}")
print(f"  shell {sixteenths.value[0]:.0f}/16 in, heads {sixteenths.value[1]:.0f}/16 in")
print(f"  radius {radius.value:.2f} in, length {length.value:.2f} in")
