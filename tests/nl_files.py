"""Small .nl files for the tests, in text and in binary."""

import struct

# A product with a defined variable, every kind of bound, an integer, start values and a suffix:
#   maximise 3 n + x y - w,  where w = 2 x + y**2,  subject to  1 <= w + n <= 7,  x + y + z == 2.5
SAMPLE = """\
g3 1 1 0	# problem sample
 4 2 1 1 1	# vars, constraints, objectives, ranges, eqns
 1 1	# nonlinear constraints, objectives
 0 0
 2 2 2
 0 0 0 1
 0 1 0 0 0
 6 3
 0 0
 1 0 0 0 0
S0 1 priority
3 5
V4 1 0
0 2
o5
v1
n2
C0
v4
C1
n0
O0 1
o1
o2
v0
v1
v4
d1
0 1.5
x2
0 0.25
3 1
r
0 1 7
4 2.5
b
0 0 3
0 -1 2
3
2 0
k3
2
4
5
J0 3
0 0
1 0
3 1
J1 3
0 1
1 1
2 1
G0 3
0 0
1 0
3 3.0
"""


def model(objective, bounds=("0 0.5 2", "0 0.5 2"), integers=0):
    """A file with no constraints. `objective` has a record to a word, and the last variables are integers."""
    n = len(bounds)
    header = ["g3 1 1 0", f"{n} 0 1 0 0", "0 1", "0 0", f"0 {n} 0", "0 0 0 1", f"0 0 0 0 {integers}"]
    return "\n".join([*header, "0 0", "0 0", "0 0 0 0 0", "O0 0", *objective.split(), "b", *bounds, ""])


def binary(text, order="<"):
    lines = [line.partition("#")[0].strip() for line in text.splitlines()]
    lines[0], lines[5] = "b" + lines[0][1:], f"0 0 {' <>'.index(order)} 1"
    packed, segment = [line.encode() + b"\n" for line in lines[:10]], ""
    for line in lines[10:]:
        has_key = line[0].isalpha() or segment in "rb"
        key, words = line[:has_key], line[has_key:].split()
        segment = key if key.isalpha() and key not in "novsl" else segment
        if key.isalpha():
            kinds = {"n": "d", "s": "h"}.get(key, "iii")
        else:
            kinds = "dd" if key else "id" if segment in "VJGxd" else "ii"
        name = words.pop().encode() if key == "S" else None
        numbers = [float(w) if kind == "d" else int(w) for kind, w in zip(kinds, words, strict=False)]
        packed += [key.encode(), struct.pack(order + kinds[: len(numbers)], *numbers)]
        if name:
            packed += [struct.pack(order + "i", len(name)), name]
    return b"".join(packed)
