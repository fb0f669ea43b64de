"""A minimization problem, written as families of constraints and handed to the solvers as sparse arrays.

    builder.require(total(chosen, by=day, times=hours) <= each(hired, times=shift_hours), for_each=days)

reads: for each day, the hours of the chosen slots on that day are at most a shift if its vessel is hired.
"""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from host_pipeline.arrays import Flags, Floats, Ints, distinct

Numbers = NDArray[np.floating[Any] | np.integer[Any]] | float


class LinearTerms(NamedTuple):
    """Parallel arrays: each term adds `coefficient` times `variable` to one constraint of a family."""

    constraint: Ints
    variable: Ints
    coefficient: Numbers


@dataclass(frozen=True, eq=False, slots=True)
class Sums:
    """One linear expression for each constraint of a family."""

    terms: tuple[LinearTerms, ...] = ()
    constant: Numbers = 0.0

    def __add__(self, other: "Sums | Numbers") -> "Sums":
        if isinstance(other, Sums):
            return Sums(self.terms + other.terms, self.constant + other.constant)
        return Sums(self.terms, self.constant + other)

    def __neg__(self) -> "Sums":
        return Sums(tuple(LinearTerms(at, variable, -times) for at, variable, times in self.terms), -self.constant)

    def __sub__(self, other: "Sums | Numbers") -> "Sums":
        return self + -other

    def __le__(self, other: "Sums | Numbers") -> "Constraints":
        return Constraints(self - other, is_equality=False)

    def __ge__(self, other: "Sums | Numbers") -> "Constraints":
        return Constraints(-self + other, is_equality=False)

    def equals(self, other: "Sums | Numbers") -> "Constraints":
        return Constraints(self - other, is_equality=True)


class Constraints(NamedTuple):
    """A family of constraints, with all terms moved to the left side."""

    excess: Sums  # must be at most 0, or exactly 0 for an equality
    is_equality: bool


def each(variables: Ints, times: Numbers = 1.0) -> Sums:
    """Sums of one term each: the first constraint gets the first variable, and so on."""
    return Sums((LinearTerms(np.arange(len(variables)), variables, times),))


def total(variables: Ints, by: Ints | int = 0, times: Numbers = 1.0) -> Sums:
    """Sums in which each constraint gets all the variables for which `by` is its number."""
    return Sums((LinearTerms(by if isinstance(by, np.ndarray) else np.full(len(variables), by), variables, times),))


@dataclass(frozen=True, eq=False)
class Milp:
    """Minimize `cost @ x` with `0 <= x <= upper`, and each row's sum at most its `limit`, or equal to it.

    A row's coefficients are `coefficient[row_start[row] : row_start[row + 1]]`, of those in `variable`.
    """

    cost: Floats
    steering: Floats  # the part of `cost` that is not money: tie-breaks and penalties
    upper: Floats
    integer: Flags
    row_start: Ints
    variable: Ints
    coefficient: Floats
    limit: Floats
    equality: Flags


class _Variables(NamedTuple):
    at: slice
    cost: Floats
    upper: Numbers
    integer: bool


class MilpBuilder:
    """Collects variables and families of constraints, and builds a `Milp` with them in the order given."""

    def __init__(self) -> None:
        self._variables: list[_Variables] = []
        self._families: list[tuple[slice, Constraints]] = []
        self._steering: list[tuple[Ints, Numbers]] = []
        self._variable_count = 0
        self._row_count = 0

    def variables(self, cost: Floats, upper: Numbers = 1.0, *, integer: bool) -> Ints:
        """Adds a variable from 0 to `upper` for each cost, and returns their numbers."""
        first = self._variable_count
        self._variable_count += len(cost)
        self._variables.append(_Variables(slice(first, self._variable_count), cost, upper, integer))
        return np.arange(first, self._variable_count)

    def steer(self, variables: Ints, cost: Numbers) -> None:
        """Adds a cost that is not money, such as a tie-break or a penalty, to those variables."""
        self._steering.append((variables, cost))

    def require(self, constraints: Constraints, for_each: Sized = (0,)) -> int:
        """Adds one constraint for each item of `for_each`, and returns the row of the first."""
        first = self._row_count
        self._row_count += len(for_each)
        self._families.append((slice(first, self._row_count), constraints))
        return first

    def build(self) -> Milp:
        columns = self._variable_count
        rows = self._row_count
        cost, steering, upper = np.zeros((3, columns))
        integer = np.zeros(columns, dtype=bool)
        for block in self._variables:
            cost[block.at] = block.cost
            upper[block.at] = block.upper
            integer[block.at] = block.integer
        for variables, extra in self._steering:
            steering[variables] += extra
        limit = np.zeros(rows)
        equality = np.zeros(rows, dtype=bool)
        for at, family in self._families:
            limit[at] = -family.excess.constant
            equality[at] = family.is_equality
        row, variable, coefficient = self._entries()
        row_start = row.searchsorted(np.arange(rows + 1))
        return Milp(cost + steering, steering, upper, integer, row_start, variable, coefficient, limit, equality)

    def _entries(self) -> tuple[Ints, Ints, Floats]:
        """The matrix as rows, variables and coefficients: in order, with repeats added up and zeros left out."""
        blocks = [(at.start, terms) for at, family in self._families for terms in family.excess.terms]
        row = np.concatenate([first + terms.constraint for first, terms in blocks])
        place = row * self._variable_count + np.concatenate([terms.variable for _, terms in blocks])
        coefficient = np.empty(len(place))
        filled = 0
        for _, terms in blocks:
            end = filled + len(terms.variable)
            coefficient[filled:end] = terms.coefficient
            filled = end
        places, of_term = distinct(place)
        summed = np.bincount(of_term, coefficient, len(places))
        row, variable = np.divmod(places[summed != 0], self._variable_count)
        return row, variable, summed[summed != 0].astype(float)
