"""`ggp verify MODEL CERTIFICATE`"""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from ggp._command.output import finite
from ggp._command.settings import parsed
from ggp._files.nl import read_model
from ggp._model.display import printable
from ggp._model.errors import CertificateError

EXIT_STATUS = {"optimal": 0, "infeasible": 3, "unproven": 5}  # as those of a solve
FAILED = 9
LIMITS = {
    "rel_gap": "the widest relative gap that counts as optimal (default 1e-4)",
    "abs_gap": "the widest absolute one (default 1e-6)",
    "feasibility_tolerance": "how far the point may violate a row (default 1e-7)",
}


def check(words: Sequence[str]) -> int:
    from ggp._verify.verify import verify  # this loads the libraries for exact arithmetic

    given = _parser().parse_args(words)
    limits = {name: parsed(name, text) for name in LIMITS if (text := getattr(given, name)) is not None}
    problem = read_model(given.model, given.objective).problem
    try:
        proved = verify(problem, given.certificate, size_limit=given.size_limit, **limits)
    except CertificateError as error:
        print(f"ggp: {printable(str(error))}", file=sys.stderr)
        return FAILED
    facts = {name: getattr(proved, name) for name in ("objective", "bound", "violation")}
    if given.json:
        facts = {name: finite(value) for name, value in facts.items()}
        print(json.dumps({"status": proved.status, **facts, "leaves": proved.leaves}, indent=2))
    else:
        shown = [f"{name} {value!r}" for name, value in facts.items() if value is not None]
        print(f"verified: {proved.status}, {', '.join(shown)}, leaves {proved.leaves}")
    return EXIT_STATUS[proved.status]


def _parser() -> argparse.ArgumentParser:
    endings = ", ".join(f"{number} {status}" for status, number in EXIT_STATUS.items())
    parser = argparse.ArgumentParser(
        prog="ggp verify",
        description="Check a certificate against a model in exact arithmetic, without a search.",
        epilog=f"Exit status: {endings}; {FAILED} if the certificate fails; "
        "2 if the model or an option is refused.",
        allow_abbrev=False,
    )
    parser.add_argument("model", type=Path, metavar="MODEL", help="a .nl file")
    parser.add_argument("certificate", type=Path, metavar="CERTIFICATE", help="what --certificate wrote")
    parser.add_argument("--json", action="store_true", help="print what is proved as JSON")
    parser.add_argument("--objective", type=int, metavar="NUMBER", help="which of several, counting from 0")
    for name, text in LIMITS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="NUMBER", help=text)
    parser.add_argument(
        "--size-limit", type=float, default=1e9, metavar="BYTES", help="of the certificate (default 1e9)"
    )
    return parser
