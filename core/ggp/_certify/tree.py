"""The tree of a proof. Each node's records wait in a temporary file, until it is known which are needed."""

from __future__ import annotations

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Any

from ggp._certify.rounded import Rounded
from ggp._kernel.transcript import Transcript

IN_MEMORY = 2**25  # bytes of records


class Node:
    """`entries` are the facts of the split that made it. A leaf's `reason` closes or bounds it."""

    __slots__ = ("children", "entries", "length", "offset", "reason", "split")

    def __init__(self, entry: float = 0.0) -> None:
        self.entries, self.reason, self.offset, self.length = [int(entry)], 0, 0, 0
        self.children: tuple[Node, ...] = ()
        self.split: tuple[int, float] = 0, 0.0


class ProofTree:
    def __init__(self, rounded: Rounded) -> None:
        self.root, self._rounded = Node(), rounded
        self._spool = SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115

    def close(self) -> None:
        self._spool.close()

    def store(self, node: Node, records: bytes) -> None:
        node.offset, node.length = self._spool.seek(0, 2), len(records)
        self._spool.write(records)

    def steps(self, facts: int) -> Iterator[list[Any]]:
        """Depth first, and only what the leaves need."""
        transcript, stack = self._rounded.transcript(facts), [self.root]
        self._trim(transcript)
        while stack:
            node = stack.pop()
            yield from transcript.steps(self._records(node))
            if len(node.children) == 2:
                yield ["split", self._rounded.column(node.split[0]), node.split[1]]
            elif not node.children:
                yield ["leaf"]
            stack += reversed(node.children)

    def _trim(self, transcript: Transcript) -> None:
        """Mark the facts that are needed. A child whose proof does without its split stands for both."""
        stack = [(self.root, 0)]
        while stack:
            node, done = stack.pop()
            if done and not any(map(transcript.is_needed, node.children[done - 1].entries)):
                node.children = node.children[done - 1 : done]
            elif done < len(node.children):
                stack += [(node, done + 1), (node.children[done], 0)]
                continue
            transcript.need(node.reason)
            transcript.mark(self._records(node))

    def _records(self, node: Node) -> bytes:
        self._spool.seek(node.offset)
        return self._spool.read(node.length)
