"""The problem of Sheikh (2018), at five values of its constant."""

from typing import Any

from ggp.testing._case import case


def _process(fn: Any, product: float, x1: Any, x2: Any, x3: Any, x4: Any) -> Any:
    objective = (fn.sin(x1) - 5) ** 2 + 3 + 2 * fn.sin(x2**2) + 4 * x3**3 + 4 * fn.cos(fn.exp(x4))
    return objective, [
        (x1 + 5)
        * (fn.exp(0.5 * x1) + 1)
        * (x2 + 2)
        * (2 * fn.exp(0.1 * x2) + 3)
        * (2 + 0.1 * fn.exp(-0.1 * x3))
        * (x3 + 7)
        * (0.5 * x4 + 7)
        * (fn.exp(0.2 * x4) + 2)
        == product
    ]


@case(
    "Sheikh 2018, section 4",
    23.168551405,
    x1=(0, 3, 3.0),
    x2=(0, 6, 6.0),
    x3=(0, 1, 0.853233326105),
    x4=(0, 3, 2.76503349583),
)
def sheikh_c1200000(fn: Any, **x: Any) -> Any:
    return _process(fn, 1200000, **x)


@case(
    "Sheikh 2018, section 4",
    13.3351262163,
    x1=(0, 3, 1.29386664885),
    x2=(0, 6, 2.1352833437),
    x3=(0, 1, 0.0),
    x4=(0, 3, 1.12786317534),
)
def sheikh_c150000(fn: Any, **x: Any) -> Any:
    return _process(fn, 150000, **x)


@case(
    "Sheikh 2018, section 4",
    13.0175098253,
    x1=(0, 3, 1.50488098374),
    x2=(0, 6, 4.85294282239),
    x3=(0, 1, 0.0),
    x4=(0, 3, 2.75400262252),
)
def sheikh_c400000(fn: Any, **x: Any) -> Any:
    return _process(fn, 400000, **x)


@case(
    "Sheikh 2018, section 4",
    17.9169762035,
    x1=(0, 3, 0.717034087266),
    x2=(0, 6, 0.0),
    x3=(0, 1, 0.0),
    x4=(0, 3, 1.08960418909),
)
def sheikh_c50000(fn: Any, **x: Any) -> Any:
    return _process(fn, 50000, **x)


@case(
    "Sheikh 2018, section 4",
    15.6030343881,
    x1=(0, 3, 2.35186592157),
    x2=(0, 6, 6.0),
    x3=(0, 1, 0.357181442699),
    x4=(0, 3, 2.75596566133),
)
def sheikh_c800000(fn: Any, **x: Any) -> Any:
    return _process(fn, 800000, **x)
