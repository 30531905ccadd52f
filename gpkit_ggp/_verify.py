"""Check a certificate against a GPkit model."""

from __future__ import annotations

import os
from typing import Any

from gpkit import Model

import ggp
from gpkit_ggp._translation import Translation


def verify(model: Any, path: str | os.PathLike[str], **limits: float) -> ggp.Verified:
    """`ggp.verify` on the translation of `model`, with its substitutions as they are."""
    if not isinstance(model, Model):
        raise ggp.ModelError(f"verify needs a gpkit.Model, got {type(model).__name__}")
    return ggp.verify(Translation(model).problem, path, **limits)
