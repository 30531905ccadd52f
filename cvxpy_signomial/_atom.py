"""The `signomial` atom."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.reductions.dgp2dcp.canonicalizers import CANON_METHODS
from scipy import sparse

from ggp import ModelError


class signomial(Atom):
    """The scalar sum(coefficients[k] * prod(x[j] ** exponents[k, j] for j) for k).

    `x` is a scalar, a vector or a list of scalars. `coefficients` holds numbers of any sign, or is a vector
    expression such as a Parameter. `exponents` is a dense or sparse matrix of numbers with a row for each
    term and a column for each entry of `x`; a flat list will do if there is one term or one entry.
    """

    def __init__(self, x: Any, coefficients: Any, exponents: Any) -> None:
        x = cp.hstack(x) if isinstance(x, list | tuple) else cp.Expression.cast_to_const(x)
        if not isinstance(coefficients, cp.Expression):
            coefficients = np.atleast_1d(_numbers(coefficients, "coefficients"))
        if x.ndim > 1 or coefficients.ndim > 1 or x.is_complex():
            raise ModelError(
                "signomial needs real vectors for x and coefficients: flatten a matrix with cp.vec"
            )
        self.exponents = _exponent_matrix(exponents, (coefficients.size, x.size))
        if isinstance(coefficients, np.ndarray) and coefficients.any():
            # DGP rejects a zero coefficient, so a posynomial with one would not pass for a posynomial.
            kept = np.flatnonzero(coefficients)
            coefficients, self.exponents = coefficients[kept], self.exponents[kept]
        super().__init__(x, coefficients)

    def get_data(self) -> list[Any]:
        return [self.exponents]

    def name(self) -> str:
        return f"signomial({self.args[0].name()}, {self.exponents.shape[0]} terms)"

    def terms(self) -> list[tuple[Any, Any]]:
        """For each term, the entries of x that it holds and their exponents."""
        matrix = self.exponents
        cuts = matrix.indptr[1:-1]
        return list(zip(np.split(matrix.indices, cuts), np.split(matrix.data, cuts), strict=True))

    def numeric(self, values: list[Any]) -> Any:
        return np.ravel(values[1]) @ self._monomials(np.ravel(values[0]))

    def _monomials(self, x: Any) -> Any:
        return np.array([np.prod(x[columns] ** powers) for columns, powers in self.terms()])

    def _grad(self, values: list[Any]) -> list[Any]:
        x, slope = np.ravel(values[0]), np.zeros(self.args[0].size)
        with np.errstate(all="ignore"):
            for coefficient, (columns, powers) in zip(np.ravel(values[1]), self.terms(), strict=True):
                factors = x[columns] ** powers
                # Not monomial * p / x, which fails where x is zero.
                for i, (j, p) in enumerate(zip(columns, powers, strict=True)):
                    slope[j] += coefficient * p * x[j] ** (p - 1) * np.prod(np.delete(factors, i))
            slopes = slope, self._monomials(x)
        return [sparse.csc_array(s[:, None]) if np.isfinite(s).all() else None for s in slopes]

    def _domain(self) -> list[Any]:
        rooted = np.unique(self.exponents.indices[self.exponents.data % 1 != 0])
        return [cp.vec(self.args[0], order="F")[rooted] >= 0] if rooted.size else []

    def shape_from_args(self) -> tuple[int, ...]:
        return ()

    def sign_from_args(self) -> tuple[bool, bool]:
        x, coefficients = self.args
        known = x.is_nonneg() or not (self.exponents.data % 2 == 1).any()
        return known and coefficients.is_nonneg(), known and coefficients.is_nonpos()

    def is_atom_convex(self) -> bool:
        return False

    def is_atom_concave(self) -> bool:
        return False

    def is_atom_log_log_convex(self) -> bool:
        return True  # the composition rule goes on to demand positive coefficients

    def is_atom_log_log_concave(self) -> bool:
        return bool(self.exponents.shape[0] == 1)

    def is_incr(self, idx: int) -> bool:
        return self.args[0].is_nonneg() if idx else self._monotone(1.0)

    def is_decr(self, idx: int) -> bool:
        return False if idx else self._monotone(-1.0)

    def _monotone(self, direction: float) -> bool:
        return all(arg.is_nonneg() for arg in self.args) and bool(
            (direction * self.exponents.data >= 0).all()
        )


def _numbers(given: Any, what: str) -> Any:
    try:
        array = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise ModelError(f"the {what} of a signomial must be an array of real numbers") from None
    if not np.isfinite(array).all():
        raise ModelError(f"the {what} of a signomial hold NaN or infinity: use finite numbers")
    return array


def _exponent_matrix(given: Any, shape: tuple[int, int]) -> Any:
    if sparse.issparse(given):
        matrix = sparse.csr_array(given, copy=True)
        matrix.data = _numbers(matrix.data, "exponents")
    else:
        matrix = _numbers(given, "exponents")
        if matrix.ndim < 2 and 1 in shape and matrix.size == shape[0] * shape[1]:
            matrix = matrix.reshape(shape)
    if matrix.shape != shape or 0 in shape:
        raise ModelError(
            "a signomial needs a row of exponents for each coefficient, at least one, and a column for each "
            f"entry of x: expected shape {shape}, got {matrix.shape}"
        )
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _in_log_space(atom: signomial, args: list[Any]) -> tuple[Any, list[Any]]:
    x, coefficients = (cp.vec(arg, order="F") for arg in args)
    logs = cp.Constant(atom.exponents) @ x + coefficients
    return (logs[0] if logs.size == 1 else cp.log_sum_exp(logs)), []


CANON_METHODS[signomial] = _in_log_space
