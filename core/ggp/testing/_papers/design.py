"""Process designs from Maranas and Floudas (1996)."""

from typing import Any

from ggp.testing._case import case

# The rate constants of A to B in each of two reactors in series, and then those of B to C.
PRINTED_RATES = (0.09654, 0.097515, 0.035272, 0.039191)
RYOO_RATES = (0.09755988, 0.09658428, 0.0391908, 0.03527172)


def _reactors(rates: tuple[float, ...], ca1: Any, ca2: Any, cb1: Any, cb2: Any, V1: Any, V2: Any) -> Any:
    ka1, ka2, kb1, kb2 = rates
    return -cb2, [
        (ca1 - 1.0) + ka1 * ca1 * V1 == 0,
        (ca2 - ca1) + ka2 * ca2 * V2 == 0,
        (cb1 + ca1 - 1.0) + kb1 * cb1 * V1 == 0,
        (cb2 - cb1 + ca2 - ca1) + kb2 * cb2 * V2 == 0,
        V1**0.5 + V2**0.5 <= 4,
    ]


def _reactors_as_ratio(rates: tuple[float, ...], V1: Any, V2: Any) -> Any:
    ka1, ka2, kb1, kb2 = rates
    objective = -(ka2 * V2 * (1 + kb1 * V1) + ka1 * V1 * (1 + ka2 * V2)) / (
        (1 + ka1 * V1) * (1 + kb1 * V1) * (1 + ka2 * V2) * (1 + kb2 * V2)
    )
    return objective, [V1**0.5 + V2**0.5 <= 4]


@case(
    "Maranas and Floudas 1996, section 4.2",
    1227.22607572,
    x1=(1500, 2000, 1698.18475615),
    x2=(1, 120, 53.665420203),
    x3=(3000, 3500, 3031.29898045),
    x4=(85, 93, 90.1098168406),
    x5=(90, 95, 95.0),
    x6=(3, 12, 10.499364074),
    x7=(145, 162, 153.535354545),
)
def mf_alkylation(fn: Any, x1: Any, x2: Any, x3: Any, x4: Any, x5: Any, x6: Any, x7: Any) -> Any:
    objective = 1.715 * x1 + 0.035 * x1 * x6 + 4.0565 * x3 + 10.0 * x2 + 3000.0 - 0.063 * x3 * x5
    return objective, [
        0.59553571e-2 * x6**2 + 0.88392857 / x1 * x3 - 0.1175625 * x6 <= 1,
        1.1088 * x1 / x3 + 0.1303533 * x1 / x3 * x6 - 0.0066033 * x1 / x3 * x6**2 <= 1,
        0.66173269e-3 * x6**2 + 0.17239878e-1 * x5 - 0.56595559e-2 * x4 - 0.19120592e-1 * x6 <= 1,
        56.85075 / x5 + 1.08702 / x5 * x6 + 0.32175 * x4 / x5 - 0.03762 / x5 * x6**2 <= 1,
        0.006198 * x7 + 2462.3121 * x2 / x3 / x4 - 25.125634 * x2 / x3 <= 1,
        161.18996 / x7 + 5000.0 * x2 / x3 / x7 - 489510.0 * x2 / x3 / x4 / x7 <= 1,
        44.333333 / x5 + 0.33 / x5 * x7 <= 1,
        0.022556 * x5 - 0.007595 * x7 <= 1,
        0.00061 * x3 - 0.0005 * x1 <= 1,
        0.819672 * x1 / x3 + 0.819672 / x3 <= 1,
        24500.0 * x2 / x3 / x4 - 250.0 * x2 / x3 <= 1,
        0.10204082e-1 * x4 + 0.12244898e-4 / x2 * x3 * x4 <= 1,
        0.0000625 * x1 * x6 + 0.0000625 * x1 - 0.00007625 * x3 <= 1,
        1.22 / x1 * x3 + x1**-1 - x6 <= 1,
    ]


@case(
    "Maranas and Floudas 1996, section 4.3",
    -0.386639789522,
    ca1=(0, 1, 0.658718595347),
    ca2=(0, 1, 0.516100198387),
    cb1=(0, 1, 0.286961486517),
    cb2=(0, 1, 0.386639789522),
    V1=(1, 100, 5.36667638227),
    V2=(1, 100, 2.83380589588),
)
def mf_cstr(fn: Any, **x: Any) -> Any:
    return _reactors(PRINTED_RATES, **x)


@case(
    "Maranas and Floudas 1996, section 4.3", -0.388024767708, V1=(1e-06, 16, 15.992001), V2=(1e-06, 16, 1e-06)
)
def mf_cstr_ratio(fn: Any, **x: Any) -> Any:
    return _reactors_as_ratio(PRINTED_RATES, **x)


@case(
    "Maranas and Floudas 1996, section 4.3",
    -0.388811432496,
    ca1=(0, 1, 0.77151585914),
    ca2=(0, 1, 0.516992467226),
    cb1=(0, 1, 0.204192149626),
    cb2=(0, 1, 0.388811432496),
    V1=(1e-06, 16, 3.03556785852),
    V2=(1e-06, 16, 5.09726297789),
)
def mf_cstr_ryoo(fn: Any, **x: Any) -> Any:
    return _reactors(RYOO_RATES, **x)


@case(
    "Maranas and Floudas 1996, section 4.3",
    -0.388811432496,
    V1=(1e-06, 16, 3.03556777222),
    V2=(1e-06, 16, 5.09726308973),
)
def mf_cstr_ryoo_ratio(fn: Any, **x: Any) -> Any:
    return _reactors_as_ratio(RYOO_RATES, **x)


@case(
    "Maranas and Floudas 1996, table 4",
    7049.24802053,
    x1=(100, 10000, 579.306674775),
    x2=(1000, 10000, 1359.9706658),
    x3=(1000, 10000, 5109.97067996),
    x4=(10, 1000, 182.017698775),
    x5=(10, 1000, 295.601172802),
    x6=(10, 1000, 217.982301225),
    x7=(10, 1000, 286.416525973),
    x8=(10, 1000, 395.601172802),
)
def mf_heat_exchanger(fn: Any, x1: Any, x2: Any, x3: Any, x4: Any, x5: Any, x6: Any, x7: Any, x8: Any) -> Any:
    objective = x1 + x2 + x3
    return objective, [
        833.33252 / x1 * x4 / x6 + 100.0 / x6 - 83333.333 / x1 / x6 <= 1,
        1250.0 / x2 * x5 / x7 + x4 / x7 - 1250.0 / x2 * x4 / x7 <= 1,
        1250000.0 / x3 / x8 + x5 / x8 - 2500.0 / x3 * x5 / x8 <= 1,
        0.0025 * x4 + 0.0025 * x6 <= 1,
        0.0025 * x5 + 0.0025 * x7 - 0.0025 * x4 <= 1,
        0.01 * x8 - 0.01 * x5 <= 1,
    ]


@case(
    "Maranas and Floudas 1996, section 4.1",
    1.17712434447,
    x1=(1, 5.5, 1.17712434447),
    x2=(1, 5.5, 2.17712434447),
)
def mf_motivating(fn: Any, x1: Any, x2: Any) -> Any:
    objective = x1
    return objective, [
        x1 / 4 + x2 / 2 - x1**2 / 16 - x2**2 / 16 - 1 <= 0,
        x1**2 / 14 + x2**2 / 14 + 1 - 3 / 7 * x1 - 3 / 7 * x2 <= 0,
    ]


@case(
    "Maranas and Floudas 1996, table 4",
    3.9511634401,
    x1=(0.1, 10, 6.46511403196),
    x2=(0.1, 10, 2.23270864398),
    x3=(0.1, 10, 0.667397489783),
    x4=(0.1, 10, 0.595756420133),
    x5=(0.1, 10, 5.9326756773),
    x6=(0.1, 10, 5.52723456506),
    x7=(0.1, 10, 1.01332200798),
    x8=(0.1, 10, 0.400668229246),
)
def mf_reactor(fn: Any, x1: Any, x2: Any, x3: Any, x4: Any, x5: Any, x6: Any, x7: Any, x8: Any) -> Any:
    objective = 0.4 * x1**0.67 * x7**-0.67 + 0.4 * x2**0.67 * x8**-0.67 + 10 - x1 - x2
    return objective, [
        0.0588 * x5 * x7 + 0.1 * x1 <= 1,
        0.0588 * x6 * x8 + 0.1 * x1 + 0.1 * x2 <= 1,
        4 * x3 / x5 + 2 * x3**-0.71 / x5 + 0.0588 * x3**-1.3 * x7 <= 1,
        4 * x4 / x6 + 2 * x4**-0.71 / x6 + 0.0588 * x4**-1.3 * x8 <= 1,
    ]
