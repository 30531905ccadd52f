"""Generated design models of any size, written once for any modelling library.

In a ring of stages each has a size, a speed and a load, tied to its neighbour's by posynomial rows, and no
variable has a bound. `nonconvex` of the stages can bypass part of their load, which puts a sum on the wrong
side of a row.
"""

import random


def design(variable, count, nonconvex=0, seed=0):
    """(objective, constraints) over about `count` positive variables, each made by `variable(name)`."""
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
