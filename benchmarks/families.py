"""Generated design models of any size, written once for any modelling library.

Each is (objective, constraints), to be minimised. Every variable is made by `variable(name)`, is positive,
and has no bound.
"""

import math
import random


def design(variable, count, nonconvex=0, seed=0):
    """A ring of stages, with about `count` variables in all.

    Each stage has a size, a speed and a load, tied to its neighbour's by posynomial rows. `nonconvex` of them
    can bypass part of their load, which puts a sum on the wrong side of a row.
    """
    rng = random.Random(seed)
    stages = (count - nonconvex) // 3
    size, speed, load = (
        [variable(f"{name}{i}") for i in range(stages)] for name in ("size", "speed", "load")
    )
    split = {stages * (k + 1) // (nonconvex + 1) for k in range(nonconvex)}
    costs, rows = [], []
    for i in range(stages):
        after = (i + 1) % stages
        costs.append(rng.uniform(1, 3) * size[i] ** 1.2 + rng.uniform(0.5, 1) * speed[i] ** 2)
        rows.append(rng.uniform(1, 2) + 0.2 * load[after] + 0.1 * size[after] ** 0.5 <= load[i])
        capacity = size[i] ** rng.uniform(0.6, 1) * speed[i] ** 0.5
        if i in split:
            bypass = variable(f"bypass{i}")
            costs.append(rng.uniform(2, 4) * stages**0.25 * bypass**0.7)
            rows.append(stages**0.5 * load[i] <= capacity + bypass)
        else:
            rows.append(load[i] <= capacity)
        rows.append(0.3 * speed[i] / size[i] + 0.2 * speed[after] / speed[i] <= 1)
    while len(costs) > 1:  # in pairs, since some libraries copy a sum at each addition
        costs = [sum(costs[k + 1 : k + 2], costs[k]) for k in range(0, len(costs), 2)]
    return costs[0], rows


def mission(variable, segments, seed=0):
    """The fuel that a small jet needs for 3,000 km, flown in equal segments of 16 variables each.

    One airframe serves them all. Each has two rows that are not convex in log x: its temperature falls with
    its altitude, and that altitude is at most the last one plus a climb. Units are SI, with weights in N.
    """
    rng, leg, cabin = random.Random(seed), 3e6 / segments, 1.3e5
    area, aspect, chord, wing, engines, rating, dry, takeoff, fuel = map(
        variable, ("area", "aspect", "chord", "wing", "engines", "rating", "dry", "takeoff", "fuel")
    )
    rows = [
        chord**2 * aspect == area,
        wing >= 180 * area + 3.5e-4 * aspect**1.5 * area**0.5 * (takeoff * dry) ** 0.5,  # skin and spar
        engines >= 0.4 * rating,
        dry >= cabin + wing + engines,
        takeoff >= dry + fuel,
        takeoff <= 0.5 * 1.225 * 60**2 * 2.2 * area,  # the stall speed, with flaps
        takeoff**2 <= 1.6e4 * area * rating,  # the runway
        fuel <= 300 * area * chord,  # the tanks are in the wing
    ]
    last_altitude, on_board = 500.0, fuel
    for i in range(segments):
        altitude, climb, temperature, density, viscosity, mach, speed, time = (
            variable(f"{name}{i}")
            for name in ("altitude", "climb", "temperature", "density", "viscosity", "mach", "speed", "time")
        )
        reynolds, c_lift, c_drag, thrust, consumption, burn, left, weight = (
            variable(f"{name}{i}")
            for name in ("reynolds", "c_lift", "c_drag", "thrust", "consumption", "burn", "left", "weight")
        )
        force, headwind = 0.5 * density * speed**2 * area, rng.uniform(5, 25)
        friction, induced = 0.2 * reynolds**-0.2 + 0.8 / area, c_lift**2 / (0.8 * math.pi * aspect)
        rows += [
            temperature + 0.0065 * altitude == 288.15,  # the standard atmosphere
            temperature >= 216.65,  # which holds up to the tropopause
            density == 1.225 * (temperature / 288.15) ** 4.256,
            viscosity == 1.789e-5 * (temperature / 288.15) ** 0.76,
            speed == 20.05 * mach * temperature**0.5,
            reynolds * viscosity == density * speed * chord,
            altitude <= last_altitude + climb,
            climb >= 0.01 * time,
            speed * time >= leg + headwind * time,
            force * c_lift == weight,
            c_drag >= friction + induced + 0.002 * (mach / 0.75) ** 16 * c_lift**0.5,
            thrust >= force * c_drag + weight * climb / (speed * time),
            thrust <= 0.5 * rating * density / 1.225,
            consumption >= (1.1e-4 + 1.2e-4 * mach) * (temperature / 288.15) ** 0.5,
            burn >= consumption * thrust * time,
            on_board >= left + burn,
            weight >= dry + left + 0.5 * burn,
        ]
        last_altitude, on_board = altitude, left
    return fuel, [*rows, on_board >= 0.08 * fuel]  # the reserve
