"""The examples of Liu, Wang and Liu (2010)."""

from typing import Any

from ggp.testing._case import case
from ggp.testing._papers.rijckaert_martens import mf_rm10


@case(
    "Liu, Wang and Liu 2010, example 4.1",
    -147.666666667,
    x1=(70, 150, 150.0),
    x2=(1, 30, 30.0),
    x3=(0.5, 21, 0.5),
)
def lwl_4_1(fn: Any, x1: Any, x2: Any, x3: Any) -> Any:
    objective = 0.5 * x1 / x2 - x1 - 5 / x2
    return objective, [0.01 * x2 / x3 + 0.01 * x2 + 0.0005 * x1 * x3 <= 1]


@case(
    "Liu, Wang and Liu 2010, example 4.1",
    -83.2497284062,
    x1=(70, 150, 88.3559099203),
    x2=(1, 30, 7.67265222592),
    x3=(0.5, 21, 1.31786207102),
)
def lwl_4_1_original(fn: Any, **x: Any) -> Any:
    return mf_rm10.formulas(fn, **x)


@case("Liu, Wang and Liu 2010, example 4.2", 0.5, x1=(0.01, 15, 0.5), x2=(0.01, 15, 0.5))
def lwl_4_2(fn: Any, x1: Any, x2: Any) -> Any:
    objective = x1
    return objective, [4 * x2 - 4 * x1**2 <= 1, -x1 - x2 <= -1]


@case("Liu, Wang and Liu 2010, example 4.3", -7.54134747045, x1=(0.5, 15, 0.5), x2=(0.5, 15, 15.0))
def lwl_4_3(fn: Any, x1: Any, x2: Any) -> Any:
    objective = -x1 + x1**1.2 * x2**0.5 - x2**0.8
    return objective, [-6 * x1 * x2**3 + 8 * x2**0.5 <= 3, 3 * x1 - x2 <= 3]


@case("Liu, Wang and Liu 2010, example 4.3", -1.35006069838, x1=(0.5, 1.5, 0.5), x2=(0.5, 1.5, 1.5))
def lwl_4_3_small_box(fn: Any, **x: Any) -> Any:
    return lwl_4_3.formulas(fn, **x)


@case(
    "Liu, Wang and Liu 2010, example 4.4",
    1.1935,
    x1=(1, 60, 1.0),
    x2=(1, 60, 1.0),
    x3=(1, 60, 1.0),
    x4=(1, 60, 1.0),
    x5=(1, 60, 1.0),
)
def lwl_4_4(fn: Any, x1: Any, x2: Any, x3: Any, x4: Any, x5: Any) -> Any:
    objective = 0.3578 * x3**0.1 + 0.8357 * x1 * x5
    return objective, [
        0.00002584 * x3 * x5 - 0.00006663 * x2 * x5 - 0.0000734 * x1 * x4 <= 5,
        0.00085303 * x2 * x5 + 0.00009395 * x1 * x4 - 0.00033085 * x3 * x5 <= 5,
        1.3294 / x2 / x5 - 0.42 * x1 / x5 - 0.30586 / x2 * x3**2 / x5 <= 5,
        0.00024186 * x2 * x5 + 0.00010159 * x1 * x2 + 0.00007379 * x3**2 <= 5,
        2.1327 / x3 / x5 - 0.2668 * x1 / x5 - 0.40584 * x4 / x5 <= 5,
        0.00029955 * x3 * x5 + 0.00007992 * x1 * x3 + 0.00012157 * x3 * x4 <= 5,
    ]
