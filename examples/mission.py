"""Size a turboprop and plan its flight together: 24 segments, about 300 positive variables, no bounds.

Most rows are geometric. Two in each segment are not: the air cools with altitude, and an altitude is at most
the last one plus a climb. Units are SI, with weights in N.
"""

import math
import warnings

import cvxpy as cp

import cvxpy_signomial  # noqa: F401

SEGMENTS, RANGE, CABIN_WEIGHT, RESERVE = 24, 1.2e6, 9e4, 0.1
SEA_TEMPERATURE, LAPSE, SEA_DENSITY, VISCOSITY = 288.15, 0.0065, 1.225, 1.7e-5
STALL_SPEED, MAX_LIFT, OSWALD, PROPELLER = 50, 2.4, 0.8, 0.82
FUEL_PER_JOULE, ENGINE_PER_WATT, FUEL_PER_SECOND_SAVED = 8e-7, 0.006, 0.6


def positive(names, shape=()):
    return [cp.Variable(shape, name=name, pos=True) for name in names.split()]


area, aspect, wing, rating, dry = positive("area aspect wing rating dry")
climb, temperature, density, speed, time = positive("climb temperature density speed time", SEGMENTS)
c_lift, c_drag, power, burn, weight = positive("c_lift c_drag power burn weight", SEGMENTS)
altitude, fuel = positive("altitude fuel", SEGMENTS + 1)  # at the start, and after each segment

force = 0.5 * area * cp.multiply(density, speed**2)
reynolds = cp.multiply(density, speed) * cp.sqrt(area / aspect) / VISCOSITY
airframe = [
    wing >= 150 * area + 4e-4 * aspect**1.5 * area**0.5 * dry,
    dry >= CABIN_WEIGHT + wing + ENGINE_PER_WATT * rating,
    dry + fuel[0] <= 0.5 * SEA_DENSITY * STALL_SPEED**2 * MAX_LIFT * area,
]
atmosphere = [
    temperature + LAPSE * altitude[1:] == SEA_TEMPERATURE,
    temperature >= 216.65,
    density == SEA_DENSITY * (temperature / SEA_TEMPERATURE) ** 4.256,
]
flight = [
    altitude[0] == 300,
    altitude[1:] <= altitude[:-1] + climb,
    climb >= 0.01 * time,
    cp.multiply(speed, time) == RANGE / SEGMENTS,
    cp.multiply(force, c_lift) == weight,
    c_drag >= 0.7 / area + 0.2 * reynolds**-0.2 + c_lift**2 / (math.pi * OSWALD * aspect),
    PROPELLER * power >= cp.multiply(cp.multiply(force, c_drag), speed) + cp.multiply(weight, climb / time),
    power <= rating * density / SEA_DENSITY,
    burn >= FUEL_PER_JOULE * cp.multiply(power, time),
    fuel[:-1] >= fuel[1:] + burn,
    fuel[-1] >= RESERVE * fuel[0],
    weight >= dry + fuel[1:] + 0.5 * burn,
]

problem = cp.Problem(
    cp.Minimize(fuel[0] + FUEL_PER_SECOND_SAVED * cp.sum(time)), airframe + atmosphere + flight
)
with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about the time limit: the status is printed below
    problem.solve(method="signomial_bb", time_limit=2)

result = problem.solver_stats.extra_stats
print(f"{result.status}: a cost of {problem.value:.0f}, and no design costs less than {result.bound:.0f}")
print(f"Wing of {area.value:.1f} m2 with aspect ratio {aspect.value:.1f}, and {rating.value / 1e3:.0f} kW")
print(f"{dry.value:.0f} N dry, {fuel.value[0]:.0f} N of fuel, {time.value.sum() / 60:.0f} minutes")
print(f"{'km':>6}{'altitude':>10}{'speed':>8}{'c_lift':>8}{'kW':>7}{'fuel left':>11}")
for i in range(SEGMENTS):
    print(
        f"{RANGE / SEGMENTS * (i + 1) / 1e3:6.0f}{altitude.value[i + 1]:10.0f}{speed.value[i]:8.1f}"
        f"{c_lift.value[i]:8.2f}{power.value[i] / 1e3:7.0f}{fuel.value[i + 1]:11.0f}"
    )
