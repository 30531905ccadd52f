"""Proven global optima for GPkit models: `globalsolve(model)`, beside `model.localsolve()`."""

from importlib.util import find_spec as _find_spec

if _find_spec("gpkit") is None:
    raise ModuleNotFoundError("gpkit_ggp needs GPkit: pip install gpkit-core", name="gpkit")

from gpkit_ggp._solve import globalsolve
from gpkit_ggp._verify import verify

__all__ = ["globalsolve", "verify"]
