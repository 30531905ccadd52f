"""The records of a journal that a proof needs, as the steps of a certificate."""

from typing import Any

import cython
from cython.cimports.ggp._kernel.journal import BY_LINK, BY_SPLIT, BY_SUM, HEAD
from cython.cimports.ggp._kernel.memory import Memory


class Transcript:
    """`columns` has the certificate's number for each column of the form.

    `links` has that for each link, and whether the form has its arguments the other way round.
    """

    def __init__(self, facts: int, columns: list[int], links: list[tuple[int, bool]]) -> None:
        self.memory = Memory()
        self.facts, self.columns, self.links = facts, columns, links
        self.needed = cython.cast(cython.p_char, self.memory.allocate(facts))

    def need(self, fact: float) -> None:
        self.needed[range(self.facts)[int(fact)]] = 1

    def is_needed(self, fact: float) -> bool:
        return self.needed[range(self.facts)[int(fact)]] != 0

    def mark(self, records: bytes) -> None:
        """Last record first, mark the premises of the facts that are needed.

        A sum narrows a column without the use of that column's own range.
        """
        data = cython.cast(cython.p_double, cython.cast(cython.p_char, records))
        stop = cython.declare(cython.Py_ssize_t, len(records) // 8)
        while stop:
            stop -= cython.cast(cython.Py_ssize_t, data[stop - 1])
            record = data + stop
            flags = self.needed + cython.cast(cython.Py_ssize_t, record[3])
            targets = cython.cast(cython.int, record[4])
            if record[HEAD + targets - 1] < 0 and targets > 1 and flags[targets - 1]:
                flags[targets - 2] = 1  # the end that passed the other
            count, only = cython.declare(cython.int, 0), cython.declare(cython.double, -1.0)
            for k in range(targets):
                if flags[k]:
                    count, only = count + 1, record[HEAD + k]
            if count > 1 or record[0] != BY_SUM:
                only = -1.0
            for k in range(cython.cast(cython.int, record[5]) if count else 0):
                premise = record + HEAD + targets + 2 * k
                if premise[0] != only:
                    self.needed[cython.cast(cython.Py_ssize_t, premise[1])] = 1

    def steps(self, records: bytes) -> list[list[Any]]:
        """A step for each record that is needed. Splits are the tree's to write."""
        record, found = cython.cast(cython.p_double, cython.cast(cython.p_char, records)), []
        stop = record + cython.cast(cython.Py_ssize_t, len(records) // 8)
        while record < stop:
            flags = self.needed + cython.cast(cython.Py_ssize_t, record[3])
            count, wanted = cython.cast(cython.int, record[4]), False
            for k in range(count):
                wanted |= flags[k] != 0
            if wanted and record[0] != BY_SPLIT:
                targets = []
                for k in range(count):
                    if flags[k] and record[HEAD + k] >= 0:
                        targets.append(self.column(record[HEAD + k]))
                found.append(self.step(record, targets))
            record += HEAD + count + cython.cast(cython.Py_ssize_t, 2 * record[5] + record[6]) + 1
        return found

    def column(self, position: float) -> int:
        return self.columns[cython.cast(cython.Py_ssize_t, position)]

    def step(self, record: Any, targets: list[int]) -> list[Any]:
        second = cython.cast(cython.int, record[2])
        if record[0] == BY_SUM:
            return ["by_sum", self.column(record[1]), second, targets]
        if record[0] == BY_LINK:
            link, swapped = self.links[cython.cast(cython.Py_ssize_t, record[1])]
            return ["by_link", link, 3 - second if swapped and second else second]
        numbers = record + HEAD + cython.cast(cython.Py_ssize_t, record[4] + 2 * record[5])
        return self.multipliers(numbers, cython.cast(cython.Py_ssize_t, record[6]), targets)

    def multipliers(self, numbers: Any, count: int, targets: list[int]) -> list[Any]:
        """The numbers are as `Combination` notes them."""
        cuts, sums, cleared, at = [], [], [], numbers + 1
        for _ in range(cython.cast(cython.int, numbers[0])):
            link, swapped = self.links[cython.cast(cython.Py_ssize_t, at[0])]
            s, t = at[3] if swapped else at[2], at[2] if swapped else at[3]
            cut: list[Any] = [link, cython.cast(cython.int, at[1]), s, 0, at[4]]
            if t != 0.0:
                cut[3] = t
            cuts.append(cut)
            at += 5
        for _ in range(cython.cast(cython.int, at[0])):
            sums.append([self.column(at[1]), at[2]])
            at += 2
        for k in range(at - numbers + 1, count):
            cleared.append(self.column(numbers[k]))
        return ["by_multipliers", cuts, sums, cleared, targets]
