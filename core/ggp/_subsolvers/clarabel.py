"""Clarabel, called directly."""

from __future__ import annotations

import threading
import time
from typing import Any

import numpy as np

from ggp._limits import GRACE, stop_event
from ggp._subsolvers.protocols import ConeMultipliers, ConeProgram, ConeSolution, Vector
from ggp._subsolvers.supervision import supervised

BRIEF = 2000  # entries, up to which a solve is over before anyone could wait for it


class Clarabel:
    def prepare(self, program: ConeProgram) -> _Prepared:
        return _Prepared(program)


class _Prepared:
    """Clarabel wants A v + s = side with s in a cone; (r, 1, t) is in its exponential cone if exp(r) <= t."""

    def __init__(self, program: ConeProgram) -> None:
        self._program = program
        counts = len(program.equality_side), len(program.inequality_side), program.first.shape[0]
        self._ends = np.cumsum(counts)
        equal, _, linear = self._ends
        blocks = [
            (program.equality, 0, 1),
            (program.inequality, equal, 1),
            (program.exponent, linear, 3),
            (program.cap, linear + 2, 3),
            (program.first, self._ends[1], 1),
            (program.second, self._ends[1], 1),
        ]
        self._local = [np.repeat(np.arange(m.shape[0]), np.diff(m.indptr)) for m, _, _ in blocks]
        self._rows = np.concatenate(
            [first + step * r for r, (_, first, step) in zip(self._local, blocks, strict=True)]
        )
        self._columns = np.concatenate([m.indices for m, _, _ in blocks])
        fixed = [program.equality.data, program.inequality.data, -program.exponent.data, -program.cap.data]
        self._fixed = np.concatenate(fixed)
        ones = np.ones(len(program.cap_offset))
        self._cone_side = np.column_stack([program.exponent_offset, ones, program.cap_offset]).ravel()

    def solve(self, a: Vector, b: Vector, limit: Vector, time_limit: float) -> ConeSolution:
        deadline = time.perf_counter() + time_limit
        if stop_event().is_set():
            return ConeSolution("failed")
        import clarabel
        from scipy.sparse import csc_array

        program, (equal, _, linear) = self._program, self._ends
        varying = a[self._local[4]] * program.first.data, b[self._local[5]] * program.second.data
        side = np.concatenate([program.equality_side, program.inequality_side, limit, self._cone_side])
        size = len(program.cost)
        entries = np.concatenate([self._fixed, *varying]), (self._rows, self._columns)
        matrix = csc_array(entries, shape=(len(side), size))
        cones = [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(linear - equal)]
        cones += [clarabel.ExponentialConeT()] * len(program.cap_offset)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = False, max(time_limit, 0.0), 1
        arguments = csc_array((size, size)), program.cost, matrix, side, cones, settings
        halted, last = threading.Event(), time.perf_counter()

        def must_stop(_: object) -> bool:
            nonlocal last
            before, last = last, time.perf_counter()
            if last + (last - before) > deadline + GRACE:  # an iteration cannot be cut short, so begin none
                halted.wait()
            return halted.is_set()

        def work() -> Any:
            solver = clarabel.DefaultSolver(*arguments)
            # Not on the caller's thread, where Clarabel would swallow a KeyboardInterrupt in the callback.
            solver.set_termination_callback(must_stop)
            return solver.solve()

        if matrix.nnz <= BRIEF:
            answer = clarabel.DefaultSolver(*arguments).solve()
        else:
            answer = supervised(work, halted.set, deadline)
        status = str(answer.status)
        point, duals = np.array(answer.x), np.array(answer.z)
        if "DualInfeasible" in status:
            return ConeSolution("unbounded")
        stopped = status in ("Unsolved", "MaxTime", "CallbackTerminated")
        if stopped or not (np.isfinite(point).all() and np.isfinite(duals).all()):
            return ConeSolution("failed")
        equality, inequality, changing, cone = np.split(duals, self._ends)
        multipliers = ConeMultipliers(equality, inequality, -cone[0::3], cone[2::3], changing)
        if "PrimalInfeasible" in status:
            return ConeSolution("infeasible", None, multipliers)
        return ConeSolution("solved", point, multipliers)
