"""One seed, from its model to its record."""

import traceback
from dataclasses import asdict

from sweep.certified import EVERY, certify
from sweep.disguises import generate
from sweep.interfaces import solve
from sweep.judge import faults


def trial(seed, timed=True, verbose=False):
    model = generate(seed)
    record = {"seed": seed} | {
        key: getattr(model, key) for key in ("family", "truth", "interface", "disguises")
    }
    if verbose:
        print(model)
    try:
        answer = solve(model, verbose)
        record["certified"], doubts = (None, {}) if seed % EVERY else certify(model, verbose)
    except Exception as error:
        if verbose:
            traceback.print_exc()
        return record | {"status": "crash", "faults": {"crash": repr(error)}}
    return record | asdict(answer) | {"faults": faults(model, answer, timed) | doubts}
