"""Check a certificate against a Pyomo model."""

from __future__ import annotations

import os
from typing import Any

import ggp
from ggp.plugin import Options
from pyomo_ggp._translation import Translation


def verify(model: Any, path: str | os.PathLike[str], **limits: float) -> ggp.Verified:
    """`ggp.verify` on the active part of `model`, with its fixed variables as they are. It is not touched."""
    tolerance = Options.parse({"feasibility_tolerance": limits.get("feasibility_tolerance")})
    return ggp.verify(Translation(model, tolerance.feasibility_tolerance).problem, path, **limits)
