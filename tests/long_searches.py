"""Problems that no engine settles at the root, and whose optima are known from geometry."""

import math

import ggp

SPREAD = {5: 0.5, 6: 13 / 36}  # the largest least squared distance of so many points in a unit square
ENDLESS = 13  # points: far beyond any proof that a test could wait for

# Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "silence_logs": 50,
}


def spread_model(count, variable):
    """(objective to maximise, constraints), with each variable made by `variable(name, lower, upper)`."""
    x = [variable(f"x{i}", 0, 1) for i in range(count)]
    y = [variable(f"y{i}", 0, 1) for i in range(count)]
    least = variable("least", 0, 2)
    pairs = [(i, j) for i in range(count) for j in range(i)]
    rows = [(x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= least for i, j in pairs]
    return least, rows + [x[i] <= x[i + 1] for i in range(count - 1)]


def spread(count=6):
    least, rows = spread_model(count, ggp.Variable)
    return ggp.Problem(maximize=least, subject_to=rows)


def spreads(*counts):
    """Independent parts, whose optima add up."""
    models = [
        spread_model(n, lambda name, *ends, k=k: ggp.Variable(f"{name}_{k}", *ends))
        for k, n in enumerate(counts)
    ]
    return ggp.Problem(
        maximize=sum(least for least, _ in models), subject_to=[c for _, rows in models for c in rows]
    )


def placed(problem, points):
    """Values for `spread` from points in the square."""
    points = sorted(points)
    values = {f"{axis}{i}": point[k] for i, point in enumerate(points) for k, axis in enumerate("xy")}
    values["least"] = 0.999999 * min(math.dist(p, q) ** 2 for i, p in enumerate(points) for q in points[:i])
    return {variable: values[variable.name] for variable in problem.variables}


def ring(count=5):
    """A signomial program without upper bounds, which makes the log form the first choice."""
    x = [ggp.Variable(f"x{i}", positive=True) for i in range(count)]
    cost = sum((1 + 0.1 * i) * x[i] + 0.1 / x[i] for i in range(count))
    return ggp.Problem(minimize=cost, subject_to=[x[i] ** 3 + x[i - 1] ** 3 >= 8 for i in range(count)])


def assert_proved(result, count=6):
    assert result.status == "optimal"
    assert SPREAD[count] * (1 - 1e-4) <= result.objective <= SPREAD[count] + 1e-6
    assert SPREAD[count] <= result.bound <= result.objective * (1 + 1e-4)


def assert_sound(progress, count=6):
    assert progress.bound >= SPREAD[count]
    assert progress.objective is None or progress.objective <= SPREAD[count] + 1e-6
