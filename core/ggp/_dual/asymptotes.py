"""A curve's asymptotes, with a multiplier each, stand for all its tangents.

That leaves a repair of the multipliers room to move.
"""

from __future__ import annotations

import numpy as np

from ggp._subsolvers.protocols import Vector


def clearance(plain: int, soft: int, least: Vector, most: Vector) -> float:
    """How far below zero the asymptotes' weighted sum stays, for any multipliers between these.

    They are t and then -c for `plain` links exp(t) <= c, and a - w and then -w for `soft` links w =
    softplus(a). q c - p t >= p - p log(p / q), which rises with q and is concave in p. And (p + q) w - p a is
    at least the entropy -p log(p / (p + q)) - q log(q / (p + q)), which rises with both.
    """
    caps = least[plain : 2 * plain]
    p, q = least[2 * plain :][:soft], least[2 * plain + soft :][:soft]
    terms = [np.minimum(*(t - _t_log(t, caps) for t in (least[:plain], most[:plain])))]
    terms += [-_t_log(p, p + q), -_t_log(q, p + q)]
    every = np.concatenate(terms)
    sizes = np.abs(every).sum() + 2 * most[:plain].sum() + p.sum() + q.sum()
    return float(every.sum() - 1e-13 * sizes) if np.isfinite(every).all() else -np.inf


def _t_log(t: Vector, total: Vector) -> Vector:
    """t log(t / total), which is 0 at t = 0."""
    with np.errstate(all="ignore"):
        return np.where(t > 0, t * np.log(np.maximum(t / total, 1e-300)), 0.0)
