"""Robust stability margins from Maranas and Floudas (1996)."""

from typing import Any

from ggp.testing._case import case


@case(
    "Maranas and Floudas 1996, section 4.4.1, problem 1",
    0.341739553124,
    q1=(0, 1600, 1073.3916425),
    q2=(2, 6, 3.31652089375),
    q3=(3, 9, 4.97478134063),
    k=(0, 1, 0.341739553124),
)
def mf_stability_1(fn: Any, q1: Any, q2: Any, q3: Any, k: Any) -> Any:
    objective = k
    return objective, [
        10 * q2**2 * q3**3
        + 10 * q2**3 * q3**2
        + 200 * q2**2 * q3**2
        + 100 * q2**3 * q3
        + 100 * q2 * q3**3
        + q1 * q2 * q3**2
        + q1 * q2**2 * q3
        + 1000 * q2 * q3**2
        + 8 * q1 * q3**2
        + 1000 * q2**2 * q3
        + 8 * q1 * q2**2
        + 6 * q1 * q2 * q3
        + 60 * q1 * q3
        + 60 * q1 * q2
        - q1**2
        - 200 * q1
        <= 0,
        q1 + 800 * k >= 800,
        q1 - 800 * k <= 800,
        q2 + 2 * k >= 4,
        q2 - 2 * k <= 4,
        q3 + 3 * k >= 6,
        q3 - 3 * k <= 6,
    ]


@case(
    "Maranas and Floudas 1996, section 4.4.1, problem 2",
    1.08986397142,
    q1=(0.9, 1.9, 1.12753400715),
    q2=(1.1, 1.9, 1.28202720572),
    q3=(0.4, 1.2, 1.01797279428),
    k=(0, 2, 1.08986397142),
)
def mf_stability_2(fn: Any, q1: Any, q2: Any, q3: Any, k: Any) -> Any:
    objective = k
    return objective, [
        q1**4 * q2**4 - q1**4 - q2**4 * q3 == 0,
        q1 + 0.25 * k >= 1.4,
        q1 - 0.25 * k <= 1.4,
        q2 + 0.2 * k >= 1.5,
        q2 - 0.2 * k <= 1.5,
        q3 + 0.2 * k >= 0.8,
        q3 - 0.2 * k <= 0.8,
    ]


@case(
    "Maranas and Floudas 1996, section 4.4.1, problem 3",
    0.817529048919,
    q1=(2.0, 2.5, 2.45438226223),
    q2=(1.0, 2.0, 1.90876452446),
    q3=(0.0, 3.0, 2.72629357338),
    w=(0, 10, 1.35098335121),
    k=(0, 1, 0.817529048919),
)
def mf_stability_3(fn: Any, q1: Any, q2: Any, q3: Any, w: Any, k: Any) -> Any:
    objective = k
    return objective, [
        q3 + 9.625 * q1 * w + 16 * q2 * w + 16 * w**2 + 12 - 4 * q1 - q2 - 78 * w == 0,
        16 * q1 * w + 44 - 19 * q1 - 8 * q2 - q3 - 24 * w == 0,
        q1 + 0.25 * k >= 2.25,
        q1 - 0.25 * k <= 2.25,
        q2 + 0.5 * k >= 1.5,
        q2 - 0.5 * k <= 1.5,
        q3 + 1.5 * k >= 1.5,
        q3 - 1.5 * k <= 1.5,
    ]


@case(
    "Maranas and Floudas 1996, section 4.4.1, problem 4",
    6.27463433654,
    q1=(2.0, 18.0, 16.2746343365),
    q2=(0.2, 1.8, 1.62746343365),
    q3=(0.2, 1.8, 1.62746343365),
    q4=(0.12, 0.28, 0.137253656635),
    q5=(0.01, 0.09, 0.0186268283173),
    w=(0, 10, 0.986335380437),
    k=(0, 8, 6.27463433654),
)
def mf_stability_4(fn: Any, q1: Any, q2: Any, q3: Any, q4: Any, q5: Any, w: Any, k: Any) -> Any:
    objective = k
    return objective, [
        (q3**2 * q2 * (4 * q2 + 7 * q1)) * w**4
        - (
            3
            * (
                -9.81 * q3 * q2**2
                - 9.81 * q3 * q1 * q2
                - 4.312 * q3**2 * q2
                + 264.896 * q3 * q2
                + q4 * q5
                - 9.274 * q5
            )
        )
        * w**2
        + (54.387 * q3 * q2)
        == 0,
        (7 * q4 * q3**2 * q2 - 64.918 * q3**2 * q2 + 380.067 * q3 * q2 + 3 * q5 * q2 + 3 * q5 * q1) * w**2
        - ((-147.15 * q4 * q3 * q2 + 1364.67 * q3 * q2 - 27.72 * q5) / 5)
        == 0,
        q1 + 1.0 * k >= 10.0,
        q1 - 1.0 * k <= 10.0,
        q2 + 0.1 * k >= 1.0,
        q2 - 0.1 * k <= 1.0,
        q3 + 0.1 * k >= 1.0,
        q3 - 0.1 * k <= 1.0,
        q4 + 0.01 * k >= 0.2,
        q4 - 0.01 * k <= 0.2,
        q5 + 0.005 * k >= 0.05,
        q5 - 0.005 * k <= 0.05,
    ]


@case(
    "Maranas and Floudas 1996, section 4.4.1, problem 5",
    0.988771228281,
    q1=(3.0, 32.0, 31.8371828101),
    q2=(5.0, 35.0, 5.16843157578),
    w=(0, 30, 16.4475719179),
    k=(0, 1, 0.988771228281),
)
def mf_stability_5(fn: Any, q1: Any, q2: Any, w: Any, k: Any) -> Any:
    objective = k
    return objective, [
        (q1**2 * q2**2) * w**8
        - (1.25e3 * q1**2 * q2**2 + 16.8 * q1**2 * q2 + 53.9e3 * q1 * q2 + 270e3) * w**6
        + (1.45e6 * q1**2 * q2 + 16.8e6 * q1 * q2 + 338e6) * w**4
        - (5.72e6 * q1**2 * q2 + 113e6 * q1**2 + 4250e6 * q1) * w**2
        + (453e6 * q1**2)
        == 0,
        (50 * q1**2 * q2**2 + 1080 * q1 * q2) * w**6
        - (15.6e3 * q1**2 * q2**2 + 840 * q1**2 * q2 + 1.35e6 * q1 * q2 + 13.5e6) * w**4
        + (6.93e6 * q1**2 * q2 + 911e6 * q1 + 4220e6) * w**2
        - (528e6 * q1**2 + 3640e6 * q1)
        == 0,
        q1 + 14.5 * k >= 17.5,
        q1 - 14.5 * k <= 17.5,
        q2 + 15.0 * k >= 20.0,
        q2 - 15.0 * k <= 20.0,
    ]


@case(
    "Maranas and Floudas 1996, section 4.4.1, problem 5",
    None,
    q1=(3.0, 32.0),
    q2=(5.0, 35.0),
    w=(0, 10),
    k=(0, 1),
)
def mf_stability_5_low_frequency(fn: Any, **x: Any) -> Any:
    return mf_stability_5.formulas(fn, **x)
