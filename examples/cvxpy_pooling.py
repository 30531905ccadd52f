"""Haverly's pooling problem: blend three crudes into two products, two of them through a shared tank."""

import cvxpy as cp
import numpy as np

import cvxpy_signomial  # noqa: F401

crude_cost, crude_sulphur = np.array([6, 16, 10]), np.array([3, 1, 2])
price, sulphur_limit = np.array([9, 15]), np.array([2.5, 1.5])
demand = cp.Parameter(2, name="demand", nonneg=True)

into_pool = cp.Variable(2, name="into_pool", nonneg=True)
from_pool = cp.Variable(2, name="from_pool", nonneg=True)
direct = cp.Variable(2, name="direct", nonneg=True)
pool_sulphur = cp.Variable(name="pool_sulphur", bounds=[1, 3])

made = from_pool + direct
profit = price @ made - crude_cost[:2] @ into_pool - crude_cost[2] * cp.sum(direct)
market = made <= demand
constraints = [
    market,
    cp.sum(into_pool) == cp.sum(from_pool),
    crude_sulphur[:2] @ into_pool == pool_sulphur * cp.sum(from_pool),
    pool_sulphur * from_pool + crude_sulphur[2] * direct <= cp.multiply(sulphur_limit, made),
]
problem = cp.Problem(cp.Maximize(profit), constraints)

# More demand for the first product moves the optimum to another basin: the pool turns from sweet to sour.
for demand.value in ([100, 200], [600, 200]):
    problem.solve(method="signomial_bb")
    print(f"{problem.status}: profit {problem.value:.2f} for demand {demand.value}")
    print(f"  pool at {pool_sulphur.value:.2f}% sulphur, products {made.value.round(1)}")
