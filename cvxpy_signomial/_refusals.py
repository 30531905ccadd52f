"""The atoms and constraints that the core cannot state, each with a restatement that means the same."""

from __future__ import annotations

from cvxpy_signomial._arrays import Unsupported

_WHOLE = (
    "use an integer variable n in its place, with {}, where the margin d is the least that matters to you"
)
_ABOVE = "where it is minimised or bounded above, use a variable t in its place, with "
_SPECTRAL = "it is accepted only in a problem that is DCP throughout, and has no integers"

ATOMS = {
    "ceil": _WHOLE.format("n - 1 + d <= x <= n"),
    "floor": _WHOLE.format("n <= x <= n + 1 - d"),
    "sign": "use 2 * b - 1 in its place, for a boolean b with b * x >= d * b and (1 - b) * x <= 0, "
    "where the margin d is the least that matters to you",
    "length": "to say that it is at most k, require x[k:] == 0",
    "lambda_max": _ABOVE + "t * np.eye(n) - X >> 0",
    "sigma_max": _ABOVE + "t**2 * np.eye(n) - X.T @ X >> 0 and t >= 0",
    "gen_lambda_max": _ABOVE + "t * B - A >> 0",
    "condition_number": _ABOVE + "X - s * np.eye(n) >> 0 and t * s * np.eye(n) - X >> 0 for a positive s",
    "normNuc": _ABOVE + "2 * t >= cp.trace(U) + cp.trace(V) and cp.bmat([[U, X], [X.T, V]]) >> 0",
    "lambda_sum_largest": _ABOVE + "t >= k * s + cp.trace(Z), Z >> 0 and Z + s * np.eye(n) - X >> 0",
    "MatrixFrac": "use cp.sum(cp.multiply(X, Y)) for a variable Y with P @ Y == X, and keep P definite",
    "tr_inv": "use cp.trace(Y) for a variable Y with X @ Y == np.eye(n), and require X >> 0",
    "perspective": "write s * f(x / s) out, for an s with pos=True, and solve the case s = 0 apart",
    "SuppFuncAtom": "where it is maximised or bounded below, use y @ x, with x a variable within the set",
    "indicator": "put its constraints among the problem's own",
    "PartialProblem": "where it is optimised in its own direction, put its objective, variables and "
    "constraints into the outer problem",
    "von_neumann_entr": "use cp.sum(cp.entr(e)) for variables e and Q with Q.T @ Q == np.eye(n) "
    "and X == Q @ cp.diag(e) @ Q.T",
    "quantum_rel_entr": _SPECTRAL,
    "SymbolicQuadForm": "use cp.quad_form",
}
CONSTRAINTS = {
    "RelEntrConeQuad": "use cp.rel_entr(x, y) <= z, which it approximates",
    "OpRelEntrConeQuad": _SPECTRAL,
    "SvecPSD": "use X >> 0 on the matrix itself",
}


def refused_atom(name: str) -> Unsupported:
    advice = ATOMS.get(
        name, "restate it with sums, products, powers, abs, max, min, norms, exp, log, sin and cos"
    )
    return Unsupported(f"the atom {name} is not supported: {advice}")


def refused_constraint(name: str) -> Unsupported:
    advice = CONSTRAINTS.get(name, "state the conditions that define its set")
    return Unsupported(f"{name} constraints are not supported: {advice}")
