"""The command line: which task it asks for, and the exit status."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ggp._command import ampl, verify
from ggp._command.output import as_json, readable
from ggp._command.run import solved
from ggp._command.settings import SETTINGS, parsed
from ggp._model.display import printable
from ggp._model.errors import ModelError, OptionError
from ggp._model.result import Status
from ggp._version import __version__

REFUSED = 2  # as argparse has it; 1 is Python's status for a crash
EXIT_STATUS = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.UNPROVEN: 5,
    Status.TIME_LIMIT: 6,
    Status.NODE_LIMIT: 7,
    Status.MEMORY_LIMIT: 8,
    Status.INTERRUPTED: 130,
}
# `ggp NAME ...` hands the words after the name to its function, which returns the exit status.
SUBCOMMANDS: dict[str, Callable[[Sequence[str]], int]] = {"verify": verify.check}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(words)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as under `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return EXIT_STATUS[Status.INTERRUPTED]
    except (ModelError, OptionError, OSError) as error:
        text = str(error)
        if isinstance(error, OSError) and error.filename:
            text = f"{error.filename}: {error.strerror}"
        print(f"ggp: {printable(text)}", file=sys.stderr)
        return REFUSED


def _run(words: list[str]) -> int:
    if words and words[0] in SUBCOMMANDS:
        return SUBCOMMANDS[words[0]](words[1:])
    if words == ["-="]:
        print("\n".join(f"{name:<23}{text}" for name, text in sorted(ampl.KEYWORDS.items())))
        return 0
    rest = [word for word in words if word not in ("-AMPL", "-s")]
    return ampl.answer(rest[0], rest[1:]) if rest and rest != words else _solve(words)


def _solve(words: Sequence[str]) -> int:
    given = _parser().parse_args(words)
    options = {name: parsed(name, text) for name in SETTINGS if (text := getattr(given, name)) is not None}
    options["verbose"] = not given.quiet and (sys.stderr if given.json else sys.stdout)
    _, result = solved(given.model, given.objective, options)
    print(as_json(result) if given.json else "\n" * (not given.quiet) + readable(result))
    return EXIT_STATUS[result.status]


def _parser() -> argparse.ArgumentParser:
    endings = ", ".join(f"{number} {status}" for status, number in EXIT_STATUS.items())
    parser = argparse.ArgumentParser(
        prog="ggp",
        usage="ggp MODEL [options]\n       ggp verify MODEL CERTIFICATE [options]\n"
        "       ggp STUB -AMPL [keyword=value ...]",
        description="Find the global optimum of the model in an AMPL .nl file, and prove it.",
        epilog=f"Exit status: {endings}; {REFUSED} if the file or an option is refused. "
        "With -AMPL the answer goes to STUB.sol, and `ggp -=` lists the keywords.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help="a .nl file: text or binary, gzipped or not"
    )
    parser.add_argument("-v", "--version", action="version", version=f"ggp {__version__}")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and the log to stderr")
    parser.add_argument("-q", "--quiet", action="store_true", help="print no log")
    parser.add_argument("--objective", type=int, metavar="NUMBER", help="which of several, counting from 0")
    for name, setting in SETTINGS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar=setting.value, help=setting.help)
    return parser
