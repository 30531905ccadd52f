"""Reading and rewriting certificates, and the models whose proofs the tests tamper with."""

import gzip
import json
from pathlib import Path

import ggp
from ggp._verify.file import digest


def read(path):
    header, *steps = map(json.loads, gzip.decompress(Path(path).read_bytes()).splitlines())
    return header, steps


def write(path, header, steps):
    text = "".join(json.dumps(line) + "\n" for line in [header, *steps])
    Path(path).write_bytes(gzip.compress(text.encode(), 1))
    return path


def restamped(header, problem):
    """The header of a forger, who gets past the digest and the test of the point."""
    return header | {"problem": digest(problem), "point": None}


def camel(weight=1.0):
    x, y = ggp.Variable("x", -3, 3), ggp.Variable("y", -2, 2)
    return ggp.Problem(minimize=4 * x**2 - 2.1 * x**4 + x**6 / 3 + weight * x * y - 4 * y**2 + 4 * y**4)


def vessel(weight=1.0):
    r, h = ggp.Variable("r", 0.1, 2), ggp.Variable("h", 0.1, 9)
    n, m = ggp.Variable("n", 1, 6, integer=True), ggp.Variable("m", -2, 4, integer=True)
    rows = [weight * r**2 * h >= 2.5, h / (1 + n) - 0.2 * r <= 0.6, n * m + ggp.sin(3 * r) >= 2.5]
    return ggp.Problem(minimize=r**2 + r * h + 0.3 * n + abs(m - 0.4 * h), subject_to=rows)


def tanks(weight=1.0):
    """No variable has a bound, so this is proved in the log form."""
    a, b, c = (ggp.Variable(name, positive=True) for name in "abc")
    cost = a**0.6 + 1.3 * b**0.7 * c**0.1 + (2 * c) ** 0.3 + 1 / (a * b) ** 0.1
    return ggp.Problem(minimize=cost, subject_to=[weight * (a + b) >= 3 + 1 / c])


MODELS = [camel, vessel, tanks]  # each optimum falls as `weight` rises from 1
