"""A record of why each end of each range holds, from which a certificate keeps what its leaves need.

A slot is an end of a range: 2 * column for the lower, and one more for the upper. Each narrowing is a fact,
with a number. Fact 0 is whatever the certificate's lifting gives. A record is a run of doubles:

    kind, first, second, its first fact, three counts; then the column of each fact, or -1 for an empty box;
    a (column, fact) for each premise; its numbers; and its own length
"""

import cython
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.journal import HEAD
from cython.cimports.ggp._kernel.memory import Memory
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy


class Journal:
    """`base` has early, wide ranges. A premise that is as true of those needs none of the later facts.

    `closing` is the fact that last showed a box to be empty.
    """

    def __init__(self, box: Box) -> None:
        self.memory = Memory()
        self.box = box
        self.size = self.box.graph.size
        self.reason, self.base = self.memory.doubles(2 * self.size), self.memory.doubles(2 * self.size)
        self.base_reason, self.listed = self.memory.doubles(2 * self.size), self.memory.ints(4 * self.size)
        self.targets = self.memory.doubles(2 * self.size + 2)
        self.premises = self.memory.doubles(12 * self.size)
        self.numbers = self.memory.doubles(14 * self.size + 16)
        self.target_count = self.premise_count = self.number_count = 0
        self.records, self.length = bytearray(4096), 0
        self.facts, self.closing = 1.0, 0.0
        self.set_base(0.0)

    def set_base(self, beyond: float) -> None:
        """Take the present ends as the base, wherever the old ones are at least this large."""
        for slot in range(2 * self.size):
            if abs(self.base[slot]) >= beyond:
                self.base[slot], self.base_reason[slot] = self.end(slot), self.reason[slot]

    def state(self) -> bytes:
        """The lower ends, the upper ends, and the reason for each slot."""
        size = cython.declare(cython.Py_ssize_t, 8 * self.size)
        lower, upper = cython.cast(cython.p_char, self.box.lower), cython.cast(cython.p_char, self.box.upper)
        return lower[:size] + upper[:size] + cython.cast(cython.p_char, self.reason)[: 2 * size]

    def set_state(self, state: bytes) -> None:
        size = cython.declare(cython.Py_ssize_t, 8 * self.size)
        if len(state) != 4 * size:
            raise ValueError("the state is that of another form")
        source = cython.cast(cython.p_char, state)
        memcpy(self.box.lower, source, size)
        memcpy(self.box.upper, source + size, size)
        memcpy(self.reason, source + 2 * size, 2 * size)
        self.box.mark_all(False)

    def take(self) -> bytes:
        """The records since the last call."""
        length, self.length = self.length, 0
        return cython.cast(cython.p_char, self.records)[:length]

    def reason_for(self, slot: int) -> float:
        return self.reason[slot]

    def end(self, slot: int) -> float:
        return self.box.upper[slot >> 1] if slot & 1 else self.box.lower[slot >> 1]

    def rely(self, slot: int, on_base: bool) -> None:
        fact, place = self.base_reason[slot] if on_base else self.reason[slot], 2 * slot + on_base
        if fact != 0.0 and not self.listed[place]:
            self.listed[place] = 1
            premise = self.premises + 3 * self.premise_count
            premise[0], premise[1], premise[2] = slot >> 1, fact, place
            self.premise_count += 1

    def note(self, number: float) -> None:
        self.numbers[self.number_count] = number
        self.number_count += 1

    def conclude(self, j: int) -> float:
        self.targets[self.target_count] = j
        self.target_count += 1
        return self.facts + self.target_count - 1

    def narrow(self, slot: int, value: float) -> bool:
        """Move an end, as a fact of the record that is being made. False if the box is then empty."""
        j, before = slot >> 1, self.end(slot)
        if not self.box.narrow(j, -INFINITY if slot & 1 else value, value if slot & 1 else INFINITY):
            self.rely(slot ^ 1, False)
            self.conclude(j)
            self.closing = self.conclude(-1)
            return False
        if self.end(slot) != before:
            self.reason[slot] = self.conclude(j)
        return True

    def commit(self, kind: int, first: int, second: int) -> None:
        """End the record. One without a fact is dropped."""
        targets, premises, numbers = self.target_count, self.premise_count, self.number_count
        self.target_count = self.premise_count = self.number_count = 0
        for k in range(premises):
            self.listed[cython.cast(cython.int, self.premises[3 * k + 2])] = 0
        if not targets:
            return
        length = cython.declare(cython.int, HEAD + targets + 2 * premises + numbers + 1)
        if self.length + 8 * length > len(self.records):
            self.records.extend(bytes(self.length + 8 * length))
        out = cython.cast(cython.p_double, cython.cast(cython.p_char, self.records) + self.length)
        out[0], out[1], out[2], out[3] = kind, first, second, self.facts
        out[4], out[5], out[6], out[length - 1] = targets, premises, numbers, length
        memcpy(out + HEAD, self.targets, 8 * targets)
        for k in range(premises):
            out[HEAD + targets + 2 * k] = self.premises[3 * k]
            out[HEAD + targets + 2 * k + 1] = self.premises[3 * k + 1]
        memcpy(out + HEAD + targets + 2 * premises, self.numbers, 8 * numbers)
        self.facts += targets
        self.length += 8 * length
