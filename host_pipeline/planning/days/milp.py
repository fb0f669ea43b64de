"""A minimization problem as sparse arrays, the form in which both solvers take it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from host_pipeline.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Milp:
    """Minimize `cost @ x` with `0 <= x <= upper` and `matrix @ x <= limit` (`==` where `equality`)."""

    cost: Floats
    steering: Floats  # the part of `cost` that is not money: tie-breaks and penalties
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    limit: Floats
    equality: Flags


class MilpBuilder:
    """Collects blocks of variables, rows and coefficients."""

    def __init__(self) -> None:
        self._variables: list[tuple[Floats, Floats, Flags]] = []
        self._rows: list[tuple[Floats, Flags]] = []
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._steering: list[tuple[Ints, Floats | float]] = []
        self._variable_count = self._row_count = 0

    def variables(self, cost: Floats, upper: Floats | float = 1.0, *, integer: bool) -> Ints:
        first, self._variable_count = self._variable_count, self._variable_count + len(cost)
        self._variables.append((cost, np.full(len(cost), upper, dtype=float), np.full(len(cost), integer)))
        return np.arange(first, first + len(cost))

    def steer(self, variables: Ints, cost: Floats | float) -> None:
        self._steering.append((variables, cost))

    def rows(self, count: int, limit: Floats | float = 0.0, *, equality: bool = False) -> Ints:
        first, self._row_count = self._row_count, self._row_count + count
        self._rows.append((np.full(count, limit, dtype=float), np.full(count, equality)))
        return np.arange(first, first + count)

    def add(self, rows: Ints, variables: Ints, coefficient: Floats | Ints | float = 1.0) -> None:
        self._terms.append((rows, variables, np.full(len(rows), coefficient, dtype=float)))

    def build(self) -> Milp:
        cost, upper, integer = (np.concatenate(part) for part in zip(*self._variables, strict=True))
        limit, equality = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        rows, columns, values = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        order = np.argsort(rows, kind="stable")
        row_starts = np.searchsorted(rows[order], np.arange(len(limit) + 1))
        matrix = sparse.csr_array((values[order], columns[order], row_starts), shape=(len(limit), len(cost)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        steering = np.zeros(len(cost))
        for variables, extra in self._steering:
            steering[variables] += extra
        return Milp(cost + steering, steering, upper, integer, matrix, limit, equality)
