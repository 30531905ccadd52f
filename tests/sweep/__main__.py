"""Solves random planted models and reports every false claim. Exits 1 if there is one."""

import argparse
import json
import os
from collections import Counter, defaultdict

from sweep.judge import VERDICTS
from sweep.trial import trial
from sweep.workers import records


def table(done):
    groups = defaultdict(list)
    for record in done:
        groups[
            f"{record.get('family', 'lost')}, {'disguised' if record.get('disguises') else 'plain'}"
        ].append(record)
    yield f"{'':22}  models   proved rigorous unproven   limits   faulty  mean ms"
    for name, group in [*sorted(groups.items()), ("all", done)]:
        proved = [r for r in group if r["status"] in VERDICTS]
        shares = len(proved), sum(r["rigorous"] for r in proved)
        counts = (
            sum(r["status"] == "unproven" for r in group),
            sum(r["status"].endswith("_limit") for r in group),
            sum(bool(r["faults"]) for r in group),
            round(1000 * sum(r.get("seconds", 0) for r in group) / len(group)),
        )
        cells = [f"{share / len(group):9.1%}" for share in shares] + [f"{count:9}" for count in counts]
        yield f"{name:22}{len(group):8}{''.join(cells)}"


def main():
    parser = argparse.ArgumentParser(prog="python -m sweep", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20000, help="how many models")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2, help="how many processes")
    parser.add_argument("--record", default=os.devnull, help="a file for the answers, one line of JSON each")
    parser.add_argument("--seed", type=int, help="run this seed alone, printing its model and log")
    args = parser.parse_args()
    if args.seed is not None:
        record = trial(args.seed, verbose=True)
        print(*(f"{key}: {value}" for key, value in record.items()), sep="\n")
        return bool(record["faults"])
    if min(args.seeds, args.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    done = []
    with open(args.record, "w", buffering=1) as file:
        for record in records(trial, range(args.first, args.first + args.seeds), args.jobs):
            done.append(record)
            print(json.dumps(record), file=file)
            for kind, what in record["faults"].items():
                print(f"seed {record['seed']}: {kind}: {what}", flush=True)
    kinds = Counter(kind for record in done for kind in record["faults"])
    print(*table(done), sep="\n")
    checked = Counter(record["certified"] for record in done if record.get("certified"))
    print("Certificates:", ", ".join(f"{count} {kind}" for kind, count in checked.most_common()) or "none")
    print("Faults:", ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()) or "none")
    return bool(kinds)


if __name__ == "__main__":
    raise SystemExit(main())
