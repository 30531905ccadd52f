"""The open nodes, best bound first."""

from typing import Any

import cython
import numpy as np
from cython.cimports.ggp._kernel.box import Box
from cython.cimports.ggp._kernel.common import BRANCHABLE, Row
from cython.cimports.ggp._kernel.frontier import Node
from cython.cimports.ggp._kernel.memory import Memory, dump
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdlib import free, malloc, realloc
from cython.cimports.libc.string import memcpy, memset


class Frontier:
    """A node keeps every range and its parent's basis until `roomy` bytes are in use.

    From then on nodes are lean: they keep the ranges of the variables and of the columns that were split on
    the way to them, and take the others from the root. Above `tight` bytes the deepest node comes first,
    which holds the number of open nodes about constant, until a quarter of that memory is free again.
    """

    def __init__(self, box: Box) -> None:
        self.heap = cython.NULL
        self.memory = Memory()
        self.box = box
        self.graph = self.box.graph
        kept = [
            j for j in range(self.graph.size) if j < self.graph.variables or self.graph.flags[j] & BRANCHABLE
        ]
        self.kept, self.kept_count = self.memory.copy_ints(kept), len(kept)
        self.place = self.memory.ints(self.graph.size)
        for k in range(self.kept_count):
            self.place[self.kept[k]] = k
        self.root_lower = self.memory.doubles(self.graph.size)
        self.root_upper = self.memory.doubles(self.graph.size)
        self.set_root()
        self.count, self.capacity, self.bytes, self.roomy, self.depth_first = 0, 0, 0.0, 2.5e8, False
        self.tight = INFINITY

    def __dealloc__(self) -> None:
        for i in range(self.count):
            free(self.heap[i])
        free(self.heap)

    @property
    def kept_columns(self) -> Any:
        """The columns whose ranges `add` and `export` deal in. The variables come first."""
        return np.array([self.kept[k] for k in range(self.kept_count)], dtype=int)

    def add(self, lower: Any, upper: Any, bounds: Any, depths: Any) -> None:
        """Open one node for each row of the arrays."""
        low = cython.declare(cython.double[:, :], np.array(lower, dtype=float))
        high = cython.declare(cython.double[:, :], np.array(upper, dtype=float))
        if not np.shape(lower) == np.shape(upper) == (len(bounds), self.kept_count):
            raise ValueError("one range is needed for each node and each kept column")
        head = cython.declare(Node)
        memset(cython.address(head), 0, cython.sizeof(Node))
        for i in range(low.shape[0]):
            head.marks[0] = head.marks[1] = 0
            for k in range(self.kept_count):
                j = self.kept[k]
                self.box.lower[j], self.box.upper[j] = low[i, k], high[i, k]
                if low[i, k] > self.root_lower[j] or high[i, k] < self.root_upper[j]:
                    self.mark(cython.address(head), j)
            head.bound, head.depth, head.column, head.lean = bounds[i], depths[i], -1, 1
            if not self.push(cython.address(head), cython.NULL):
                raise MemoryError

    def export(self, first: int, count: int) -> tuple[Any, Any, Any, Any]:
        """(lower, upper, bounds, depths) of up to `count` nodes, from place `first` on. They stay open.

        A range that a lean node would not keep is given as infinite.
        """
        start = cython.declare(cython.Py_ssize_t, max(first, 0))
        total = cython.declare(cython.Py_ssize_t, max(min(count, self.count - start), 0))
        lower, upper = np.full((total, self.kept_count), -np.inf), np.full((total, self.kept_count), np.inf)
        bounds, depths = np.empty(total), np.empty(total, dtype=int)
        low, high = cython.declare(cython.double[:, :], lower), cython.declare(cython.double[:, :], upper)
        for i in range(total):
            node = self.heap[start + i]
            ranges = cython.cast(cython.p_double, node + 1)
            slot = cython.declare(cython.int, 0)
            for k in range(self.kept_count):
                if self.keeps(node, k):
                    j = slot if node.lean else self.kept[k]
                    low[i, k], high[i, k] = ranges[j], ranges[node.width + j]
                    slot += 1
            bounds[i], depths[i] = node.bound, node.depth
        return lower, upper, bounds, depths

    def take(self, count: int, full_bytes: float) -> tuple[bytes, int, float]:
        """Remove up to `count` nodes from the front: (their bytes, their number, their least bound).

        They keep their ranges and bases until `full_bytes` are written, and the rest are made lean.
        """
        total = cython.declare(cython.Py_ssize_t, max(min(count, self.count), 0))
        room = cython.declare(cython.double, full_bytes)
        lean = cython.sizeof(Node) + 2 * self.kept_count * cython.sizeof(cython.double)
        full = cython.sizeof(Node) + 2 * self.graph.size * cython.sizeof(cython.double)
        full += self.graph.real * cython.sizeof(Row)
        space = np.empty(int(min(total * full, max(room, 0.0) + total * lean)) + full, dtype=np.uint8)
        target = cython.declare(cython.uchar[::1], space)
        used, least = cython.declare(cython.Py_ssize_t, 0), cython.declare(cython.double, INFINITY)
        for _ in range(total):
            node = self.pop()
            least = min(least, node.bound)
            used += self.copy(
                node, cython.cast(cython.pointer(Node), cython.address(target[used])), used >= room
            )
            self.release(node)
        return space[:used].tobytes(), total, least

    def put(self, data: bytes) -> None:
        """Open the nodes that `take` gave, in a frontier of the same graph and the same root."""
        source = cython.declare(cython.p_char, data)
        used, end = cython.declare(cython.Py_ssize_t, 0), cython.declare(cython.Py_ssize_t, len(data))
        head_size = cython.declare(cython.Py_ssize_t, cython.sizeof(Node))
        while used < end:
            given = cython.cast(cython.pointer(Node), source + used)
            if end - used < head_size or not 0 < self.node_size(given) <= end - used:
                raise ValueError("these bytes are not nodes of this graph")
            used += self.node_size(given)
            shape = given[0]
            if self.bytes > self.roomy and not given.visits:
                self.make_lean(cython.address(shape))
            node = self.allocate(cython.address(shape))
            if not node:
                raise MemoryError
            self.copy(given, node, shape.lean)
            self.insert(node)

    def discard(self, cutoff: float) -> None:
        """Free the nodes whose bound is above `cutoff`, without waiting for them to reach the front."""
        most, left = cython.declare(cython.double, cutoff), cython.declare(cython.Py_ssize_t, 0)
        for i in range(self.count):
            if self.heap[i].bound > most:
                self.release(self.heap[i])
            else:
                self.heap[left] = self.heap[i]
                left += 1
        self.count = left
        self.go_depth_first(self.depth_first)

    def root(self) -> tuple[Any, Any]:
        """The ranges that lean nodes start from."""
        return dump(self.root_lower, self.graph.size), dump(self.root_upper, self.graph.size)

    def go_depth_first(self, depth_first: bool) -> None:
        self.depth_first, self.least, self.pops = depth_first, -INFINITY, self.count
        for place in range(self.count // 2 - 1, -1, -1):
            self.sink(place, self.heap[place])

    def set_root(self) -> None:
        memcpy(self.root_lower, self.box.lower, self.graph.size * cython.sizeof(cython.double))
        memcpy(self.root_upper, self.box.upper, self.graph.size * cython.sizeof(cython.double))

    def bound(self) -> float:
        """No open node has a lower bound. Depth first, the true least is sought only now and then."""
        if not (self.depth_first and self.count):
            return self.heap[0].bound if self.count else INFINITY
        if 32 * self.pops >= self.count:
            self.least, self.pops = INFINITY, 0
            for i in range(self.count):
                self.least = min(self.least, self.heap[i].bound)
        return self.least

    def node_size(self, node: Any) -> int:
        return (
            cython.sizeof(Node)
            + 2 * node.width * cython.sizeof(cython.double)
            + node.row_count * cython.sizeof(Row)
        )

    def mark(self, node: Any, column: int) -> None:
        """Columns share the 128 marks if there are more. That only makes a node keep more than it must."""
        if column >= self.graph.variables:
            bit = self.place[column] & 127
            node.marks[bit >> 6] |= cython.cast(cython.ulonglong, 1) << (bit & 63)

    def keeps(self, node: Any, k: int) -> bool:
        """Whether the node, once lean, has a range for the k-th kept column."""
        return k < self.graph.variables or (node.marks[(k & 127) >> 6] >> (k & 63)) & 1

    def make_lean(self, head: Any) -> None:
        head.lean, head.row_count, head.width = 1, 0, 0
        for k in range(self.kept_count):
            head.width += self.keeps(head, k)

    def gather(self, node: Any, lower: Any, upper: Any) -> None:
        """Fill a lean node from ranges for all columns."""
        ranges, slot = cython.cast(cython.p_double, node + 1), 0
        for k in range(self.kept_count):
            if self.keeps(node, k):
                ranges[slot], ranges[node.width + slot] = lower[self.kept[k]], upper[self.kept[k]]
                slot += 1

    def before(self, a: Any, b: Any) -> bool:
        if self.depth_first and a.depth != b.depth:
            return a.depth > b.depth
        if a.bound != b.bound:
            return a.bound < b.bound
        # Without a bound, breadth first: going ever farther out along one half-line proves nothing.
        return a.depth < b.depth if a.bound == -INFINITY else a.depth > b.depth

    def push(self, head: Any, rows: Any) -> bool:
        """Store the current box, with the basis `rows` unless that is null. False if memory has run out.

        The column last split is marked in `head` itself, so that the sibling which is not stored has it too.
        """
        self.mark(head, head.column)
        shape = head[0]
        shape.width, shape.row_count = self.graph.size, self.graph.real if rows else 0
        if head.lean or (self.bytes > self.roomy and not head.visits):
            self.make_lean(cython.address(shape))
        node = self.allocate(cython.address(shape))
        if not node:
            return False
        ranges, size = cython.cast(cython.p_double, node + 1), self.graph.size
        if node.lean:
            self.gather(node, self.box.lower, self.box.upper)
        else:
            memcpy(ranges, self.box.lower, size * cython.sizeof(cython.double))
            memcpy(ranges + size, self.box.upper, size * cython.sizeof(cython.double))
        if node.row_count:
            memcpy(ranges + 2 * size, rows, node.row_count * cython.sizeof(Row))
        self.insert(node)
        return True

    def allocate(self, shape: Any) -> Any:
        """Room for a node with this head, and a place in the heap. Null if memory has run out."""
        if self.count == self.capacity:
            grown = realloc(self.heap, (2 * self.capacity + 64) * cython.sizeof(cython.p_void))
            if not grown:
                return cython.NULL
            self.heap = cython.cast(cython.pointer(cython.pointer(Node)), grown)
            self.capacity = 2 * self.capacity + 64
        node = cython.cast(cython.pointer(Node), malloc(self.node_size(shape)))
        if node:
            node[0] = shape[0]
            self.bytes += self.node_size(shape) + 32  # with the allocator's header and the heap's entry
        return node

    def copy(self, node: Any, target: Any, lean: bool) -> int:
        """Write a node at `target`, made lean if asked, and return the bytes written."""
        if node.lean or not lean:
            memcpy(target, node, self.node_size(node))
            return self.node_size(node)
        target[0] = node[0]
        self.make_lean(target)
        ranges = cython.cast(cython.p_double, node + 1)
        self.gather(target, ranges, ranges + self.graph.size)
        return self.node_size(target)

    def insert(self, node: Any) -> None:
        if self.bytes < 0.75 * self.tight if self.depth_first else self.bytes > self.tight:
            self.go_depth_first(not self.depth_first)
        self.least = min(self.least, node.bound)
        place = self.count
        self.count += 1
        while place > 0 and self.before(node, self.heap[(place - 1) // 2]):
            self.heap[place] = self.heap[(place - 1) // 2]
            place = (place - 1) // 2
        self.heap[place] = node

    def sink(self, place: int, node: Any) -> None:
        while 2 * place + 1 < self.count:
            child = 2 * place + 1
            if child + 1 < self.count and self.before(self.heap[child + 1], self.heap[child]):
                child += 1
            if not self.before(self.heap[child], node):
                break
            self.heap[place] = self.heap[child]
            place = child
        self.heap[place] = node

    def pop(self) -> Any:
        best = self.heap[0]
        self.count -= 1
        self.pops += 1
        if self.count:
            self.sink(0, self.heap[self.count])
        return best

    def unpack(self, node: Any) -> Any:
        """Load a node's ranges into the box, and return its basis or null."""
        ranges, size = cython.cast(cython.p_double, node + 1), self.graph.size
        memcpy(self.box.lower, self.root_lower if node.lean else ranges, size * cython.sizeof(cython.double))
        memcpy(
            self.box.upper,
            self.root_upper if node.lean else ranges + size,
            size * cython.sizeof(cython.double),
        )
        self.box.mark_all(node.lean or node.column < 0)
        if node.lean:
            slot = 0
            for k in range(self.kept_count):
                if self.keeps(node, k):
                    j = self.kept[k]
                    self.box.lower[j] = max(self.box.lower[j], ranges[slot])
                    self.box.upper[j] = min(self.box.upper[j], ranges[node.width + slot])
                    slot += 1
        elif node.column >= 0:
            self.box.touch(node.column)
        if not node.row_count:
            return cython.NULL
        return cython.cast(cython.pointer(Row), ranges + 2 * size)

    def release(self, node: Any) -> None:
        self.bytes -= self.node_size(node) + 32
        free(node)
