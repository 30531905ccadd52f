"""A linear standard form as a core problem, for atoms that only CVXPY can take apart."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

import ggp
from cvxpy_signomial._arrays import Vector, subscript
from cvxpy_signomial._standard import Standard
from ggp.plugin import weighted_sum


class Linear:
    def __init__(self, source: Any, standard: Standard, sign: float) -> None:
        self._standard = standard
        _, c, A, b = standard.data
        self._columns = columns = _columns(source, standard)
        places, numbers, rows = A.indices.tolist(), A.data.tolist(), []
        for i, (first, last) in enumerate(pairwise(A.indptr.tolist())):
            body = weighted_sum([columns[j] for j in places[first:last]], numbers[first:last])
            rows.append(ggp.Constraint(body, b[i] if i < standard.dims.zero else None, b[i]))
        used = np.flatnonzero(c)
        goal = weighted_sum([*(columns[j] for j in used), standard.offset], [*(sign * c[used]), sign])
        self.problem = ggp.Problem(**{"minimize" if sign > 0 else "maximize": goal}, subject_to=rows)

    def start_at(self, x: Vector) -> dict[ggp.Variable, float]:
        values = dict(zip(self._columns, x.tolist(), strict=True))
        return {v: values[v] for v in self.problem.variables}

    def solution(self, values: Mapping[ggp.Variable, float], multipliers: Mapping[Any, float] | None) -> Any:
        x, problem = np.array([values.get(v, 0.0) for v in self._columns]), self.problem
        if multipliers is None:
            return self._standard.solution(x)
        z = np.array([-problem.sign * multipliers[row] for row in problem.constraints]) + 0.0
        return self._standard.solution(x, z)


def _columns(source: Any, standard: Standard) -> list[ggp.Variable]:
    stuffed, own = standard.stuffed, {v.id: v for v in source.variables()}
    names = [f"auxiliary[{j}]" for j in range(stuffed.x.size)]
    for variable in stuffed.variables:
        if variable.id in own and own[variable.id].shape == variable.shape:
            for j, index in enumerate(np.ndindex(variable.shape[::-1]), stuffed.var_id_to_col[variable.id]):
                names[j] = own[variable.id].name() + subscript(index[::-1])
    binary, whole = ({int(i[0]) for i in marks} for marks in (stuffed.x.boolean_idx, stuffed.x.integer_idx))
    return [
        ggp.Variable(name, 0, 1, integer=True) if j in binary else ggp.Variable(name, integer=j in whole)
        for j, name in enumerate(names)
    ]
