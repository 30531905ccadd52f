"""A second opinion: the model is solved with a certificate, and what the checker accepts is judged too."""

import tempfile
from pathlib import Path

import ggp
from sweep.interfaces import in_core
from sweep.judge import Answer, faults

EVERY = 10  # seeds


def certify(model, verbose=False):
    """(the status that was verified, or "refused"; faults)"""
    if any(node.op == "largest" for node in model.nodes):  # only CVXPY can state it
        return "refused", {}
    problem, xs, start = in_core(model)
    limits = {name: float(value) for name, value in model.options.items() if name.endswith("_gap")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.gz"
        options = {"node_limit": 2000} | {
            name: value for name, value in model.options.items() if name != "gp"
        }
        try:
            result = ggp.solve(problem, start=start or None, certificate=path, verbose=verbose, **options)
        except ggp.ModelError as error:
            if "certificates do not cover" not in str(error):
                raise
            return "refused", {}
        try:
            proved = ggp.verify(problem, path, **{"abs_gap": 1e300} | limits)
        except ggp.CertificateError as error:
            return "failed", {"failed certificate": str(error)}
    point = None if proved.objective is None else [proved.values.get(x) for x in xs]
    answer = Answer(proved.status, proved.bound, proved.objective, point)
    found = {f"certified {kind}": what for kind, what in faults(model, answer).items()}
    if result.status in ("optimal", "infeasible") and proved.status != result.status:
        found["weak certificate"] = f"the solve ended {result.status}, but the checker says {proved}"
    return proved.status, found
