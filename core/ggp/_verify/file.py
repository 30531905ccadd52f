"""A certificate as a file: lines of JSON in gzip. docs/certificates.md describes them."""

from __future__ import annotations

import gzip
import hashlib
import json
import math
import re
import zlib
from collections.abc import Generator
from functools import cache
from pathlib import Path
from typing import Any

from gmpy2 import mpq

from ggp._model.expression import Variable, postorder
from ggp._model.problem import Problem
from ggp._verify.algebra import MOST_BITS, Refusal
from ggp._verify.exact import Number

FORMAT, VERSION = "ggp certificate", 1
LONGEST_LINE = 2**24  # bytes
MOST_GROWTH = 100  # of the file by unpacking, beyond one longest line
FRACTION = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")


def digest(problem: Problem) -> str:
    """Tells another problem apart at once. No proof rests on it."""
    roots, places = [problem.objective, *(c.body for c in problem.constraints)], dict[int, int]()
    parts: list[Any] = [problem.sign, [c.interval for c in problem.constraints]]
    for node in postorder(roots):
        places[id(node)] = len(places)
        if isinstance(node, Variable):
            parts.append([node.interval, node.integer, node.positive])
        else:
            kind: type = type(node)
            numbers = [name and getattr(node, name) for name in _fields(kind)]
            parts.append([[places[id(arg)] for arg in node.args], numbers])
    return hashlib.sha256(json.dumps([parts, [places[id(root)] for root in roots]]).encode()).hexdigest()


@cache
def _fields(kind: type) -> list[str | None]:
    names = "value", "coefficients", "constant", "exponent", "function"
    return [name if hasattr(kind, name) else None for name in names]


def lines(path: Path, size_limit: float) -> Generator[Any, None, None]:
    """The header, and then each step. The whole file's checksum and size are tested after the header."""
    try:
        if not path.is_file():
            raise Refusal("there is no such file")
        if (size := path.stat().st_size) > size_limit:
            raise Refusal(f"the file has {size:,} bytes, which is more than size_limit")
        with gzip.open(path) as file:
            yield _parsed(file.readline(LONGEST_LINE))
            start = file.tell()
            while file.read(2**20):
                if file.tell() > LONGEST_LINE + MOST_GROWTH * size:
                    raise Refusal(f"the file unpacks to more than {MOST_GROWTH} times its size")
            file.seek(start)
            while line := file.readline(LONGEST_LINE):
                yield _parsed(line)
    except (OSError, EOFError, zlib.error) as error:
        raise Refusal(f"the file is damaged, unreadable or not a certificate ({error})") from None


def _parsed(line: bytes) -> Any:
    if not line.endswith(b"\n"):
        raise Refusal(f"a line is unfinished, or longer than {LONGEST_LINE:,} bytes")
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        raise Refusal("a line is not JSON") from None


def number(value: Any) -> Number:
    """A whole number, a double, or a fraction in a string."""
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return mpq(*value.as_integer_ratio())
    if type(value) is str and len(value) < MOST_BITS and FRACTION.fullmatch(value):
        return mpq(value)
    raise Refusal("a number is malformed")


def index(value: Any, count: int) -> int:
    if type(value) is not int or not 0 <= value < count:
        raise Refusal("an index is out of range")
    return value
