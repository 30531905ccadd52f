"""Size a small aircraft for the least fuel in GPkit, after Ozturk's SimPleAC model.

The model is a geometric program but for one row: fuel may go in the wing or in the fuselage. That row gives
it two local optima, and `localsolve` ends in whichever lies nearer its start.
"""

from gpkit import Model, SignomialsEnabled, Variable, pi, units

from gpkit_ggp import globalsolve

g, viscosity = Variable("g", 9.81, "m/s^2"), Variable("viscosity", 1.775e-5, "kg/m/s")
air, fuel_density = Variable("air", 1.23, "kg/m^3"), Variable("fuel_density", 817, "kg/m^3")
distance, payload = Variable("distance", 3000, "km"), Variable("payload", 6250, "N")
thirst, stall_speed = Variable("thirst", 0.6, "1/hour"), Variable("stall_speed", 25, "m/s")
thickness, load_factor = Variable("thickness", 0.12), Variable("load_factor", 3.3)

aspect, reynolds, c_drag, c_lift, c_friction = map(Variable, "aspect Re C_D C_L C_f".split())  # noqa: SIM905
drag, weight, fuel, wing, spar = (Variable(name, "N") for name in ("drag", "weight", "fuel", "wing", "spar"))
area, fuselage_drag = Variable("area", "m^2"), Variable("fuselage_drag", "m^2")
wing_tank, fuselage_tank = Variable("wing_tank", "m^3"), Variable("fuselage_tank", "m^3")
speed = Variable("speed", "m/s")

pressure = 0.5 * air * speed**2
root_load = payload + g * fuel_density * fuselage_tank
constraints = [
    weight >= payload + wing + fuel,
    pressure * area * c_lift >= payload + wing + 0.5 * fuel,
    weight <= 0.5 * air * stall_speed**2 * area * 1.6,
    fuel >= thirst * distance / speed * drag,
    drag >= pressure * area * c_drag,
    c_drag >= fuselage_drag / area + 1.17 * 2.075 * c_friction + c_lift**2 / (pi * 0.92 * aspect),
    fuselage_tank <= 10 * units.m * fuselage_drag,
    reynolds <= air / viscosity * speed * (area / aspect) ** 0.5,
    c_friction >= 0.074 / reynolds**0.2,
    wing >= 60 * units.Pa * area + spar,
    spar**2 >= (2e-5 / units.m * load_factor / thickness) ** 2 * aspect**3 * root_load * weight * area,
    wing_tank**2 <= 0.0009 * thickness**2 * area**3 / aspect,
]
with SignomialsEnabled():
    constraints.append(fuel <= g * fuel_density * (wing_tank + fuselage_tank))
model = Model(fuel, constraints)

# A designer's natural first guess is that the fuel goes in the wing.
guess = {wing_tank: 1, fuselage_tank: 0.01}
local = model.localsolve(verbosity=0, x0=guess)
best = globalsolve(model, verbosity=0, x0=guess)

print(f"localsolve:  {local.cost:.2f~} of fuel")
print(f"globalsolve: {best.cost:.2f~}, and no design needs less than {best.meta['ggp'].bound:.2f} N")
print(best.table())
