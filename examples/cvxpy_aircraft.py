"""Size a small aircraft for the least fuel, after Ozturk's SimPleAC model. Units are SI, with weights in N.

Every variable is positive and has no bounds. The model is a geometric program but for one row: fuel may go
in the wing or in the fuselage. That row gives it a second local optimum, at 6484.94 N of fuel.
"""

import math

import cvxpy as cp

import cvxpy_signomial  # noqa: F401

GRAVITY, AIR_DENSITY, VISCOSITY, FUEL_DENSITY = 9.81, 1.23, 1.775e-5, 817
RANGE, FIXED_WEIGHT, FUEL_PER_THRUST = 3e6, 6250, 0.6 / 3600
STALL_SPEED, MAX_LIFT, LOAD_FACTOR = 25, 1.6, 3.3
THICKNESS, FORM_FACTOR, WETTED_RATIO, OSWALD = 0.12, 1.17, 2.075, 0.92


def positive(names):
    return [cp.Variable(name=name, pos=True) for name in names.split()]


aspect, area, speed, reynolds, flight_time = positive("aspect area speed reynolds flight_time")
drag, c_drag, c_lift, c_friction, fuselage_drag = positive("drag c_drag c_lift c_friction fuselage_drag")
weight, fuel, wing, skin, spar = positive("weight fuel wing skin spar")
wing_tank, fuselage_tank = positive("wing_tank fuselage_tank")

pressure = 0.5 * AIR_DENSITY * speed**2
root_load = FIXED_WEIGHT + GRAVITY * FUEL_DENSITY * fuselage_tank
profile_drag = FORM_FACTOR * WETTED_RATIO * c_friction
constraints = [
    weight >= FIXED_WEIGHT + wing + fuel,
    pressure * area * c_lift >= FIXED_WEIGHT + wing + 0.5 * fuel,
    weight <= 0.5 * AIR_DENSITY * STALL_SPEED**2 * area * MAX_LIFT,
    speed * flight_time >= RANGE,
    fuel >= FUEL_PER_THRUST * flight_time * drag,
    drag >= pressure * area * c_drag,
    c_drag >= fuselage_drag / area + profile_drag + c_lift**2 / (math.pi * OSWALD * aspect),
    fuselage_tank <= 10 * fuselage_drag,
    reynolds <= AIR_DENSITY / VISCOSITY * speed * cp.sqrt(area / aspect),
    c_friction >= 0.074 / reynolds**0.2,
    wing >= skin + spar,
    skin >= 60 * area,
    spar**2 >= (2e-5 * LOAD_FACTOR / THICKNESS) ** 2 * aspect**3 * root_load * weight * area,
    wing_tank**2 <= 0.0009 * THICKNESS**2 * area**3 / aspect,
    fuel <= GRAVITY * FUEL_DENSITY * (wing_tank + fuselage_tank),  # the row that is not geometric
]

problem = cp.Problem(cp.Minimize(fuel), constraints)
problem.solve(method="signomial_bb")

bound = problem.solver_stats.extra_stats.bound
print(f"{problem.status}: {problem.value:.2f} N of fuel, and no design needs less than {bound:.2f} N")
for variable in (aspect, area, speed, weight, wing_tank, fuselage_tank):
    print(f"  {variable.name():<14}{variable.value:10.4g}")
