"""The formulation as the paper prints it, on HiGHS: a test oracle and the baseline for timings.

It shares no code with the planner. Comments give the paper's constraints, whose letters it keeps.
docs/guides/reproduce-the-paper.md lists what had to be repaired.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from host_pipeline.arrays import Flags, Ints
from host_pipeline.planning.problem import Problem

BETA = 0.1
Shape = tuple[int, ...]
Arrays = list[NDArray[Any]]


@dataclass(frozen=True)
class Printed:
    cost_usd: float | None  # the revenue of a farm that never stops, less the profit; None if infeasible
    variables: int


class _Program:
    def __init__(self) -> None:
        self.profit, self.upper, self.integer, self.lowest, self.highest = (Arrays() for _ in range(5))
        self.terms: list[Arrays] = []

    def variables(self, shape: Shape, profit: ArrayLike = 0.0, upper: float = 1.0, integer: bool = True) -> Ints:
        first, count = sum(map(len, self.profit)), int(np.prod(shape))
        for target, value in ((self.profit, profit), (self.upper, upper), (self.integer, integer)):
            target.append(np.broadcast_to(value, shape).ravel())
        return np.arange(first, first + count).reshape(shape)

    def rows(
        self, shape: Shape, *terms: tuple[ArrayLike, Ints], at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf
    ) -> None:
        """Each term is a coefficient and variables; any axes that they have beyond `shape` are summed."""
        first = sum(map(len, self.lowest))
        index = np.arange(first, first + int(np.prod(shape))).reshape(shape)
        for coefficient, variables in terms:
            rows = index.reshape(shape + (1,) * max(np.ndim(variables) - len(shape), 0))
            self.terms.append([each.ravel() for each in np.broadcast_arrays(rows, variables, coefficient)])
        self.lowest.append(np.broadcast_to(at_least, shape).ravel())
        self.highest.append(np.broadcast_to(at_most, shape).ravel())

    def maximize(self, gap: float) -> tuple[float | None, int]:
        profit, upper, integer, lowest, highest = (
            np.concatenate(each).astype(float)
            for each in (self.profit, self.upper, self.integer, self.lowest, self.highest)
        )
        rows, columns, values = (np.concatenate(each) for each in zip(*self.terms, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, columns)), shape=(len(lowest), len(profit)))
        matrix.eliminate_zeros()
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.sense_, model.col_cost_ = highspy.ObjSense.kMaximize, profit
        model.col_lower_, model.col_upper_ = np.zeros(len(profit)), upper
        model.row_lower_, model.row_upper_ = lowest, highest
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        model.integrality_ = [highspy.HighsVarType(int(each)) for each in integer]
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.passModel(model)
        highs.run()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getInfo().objective_function_value if optimal else None, len(profit)


def _calm_for(calm: Flags, tau: Ints) -> Flags:
    """Turbine by hour: the next tau hours are calm."""
    total = np.pad(np.cumsum(calm, axis=1), ((0, 0), (1, 0)))
    ends = np.minimum(np.arange(calm.shape[1]) + tau[:, None], calm.shape[1])
    enough: Flags = np.take_along_axis(total, ends, axis=1) - total[:, :-1] == tau[:, None]
    return enough


def solve_printed(problem: Problem, gap: float = 0.0) -> Printed:
    """One day's model for a problem in the paper's terms: one vessel, one task a turbine, days of 24 hours."""
    conditions, costs, J = problem.expected.conditions, problem.costs, problem.days
    N, B, W = len(conditions.turbines), len(problem.resources.crew_free), problem.resources.regular_hours
    theta, life, tau = np.zeros(N), np.full(N, J), np.ones(N, dtype=int)
    for task in problem.tasks:
        theta[task.place], life[task.place], tau[task.place] = 1, task.residual_life_days, task.repair_hours
    t, d, lam = np.arange(1, 25), np.arange(2, J + 1), life[:, None]
    calm = conditions.limits.wind_ok[0] & conditions.limits.waves_ok[0]
    alpha = _calm_for((calm & conditions.daylight)[:, :24], tau)
    alpha_L = _calm_for(calm, tau)[:, 24 : 24 * J].reshape(N, -1, 24).any(axis=2)
    Rf, Rf_L = conditions.output_mw[:, :24], conditions.output_mw[:, 24 : 24 * J].reshape(N, -1, 24).sum(axis=2)
    price, price_L = (
        conditions.price_usd_per_mwh[:24],
        conditions.price_usd_per_mwh[24 : 24 * J].reshape(-1, 24).mean(axis=1),
    )
    hourly, daily, lp = (N, 24), (N, J - 1), _Program()

    # The objective
    m, n = lp.variables(hourly, -costs.preventive_usd), lp.variables(hourly, -costs.corrective_usd)
    x, y = lp.variables(hourly, -costs.crew_hour_usd), lp.variables(hourly)
    p = lp.variables(hourly, price, np.inf, False)
    v, q = lp.variables((), -costs.vessel_day_usd), lp.variables((), -costs.overtime_hour_usd, np.inf)
    m_L = lp.variables(daily, -costs.preventive_usd - costs.crew_hour_usd * tau[:, None])
    n_L = lp.variables(daily, -costs.corrective_usd - costs.crew_hour_usd * tau[:, None])
    y_L, p_L = lp.variables(daily), lp.variables(daily, price_L, np.inf, False)
    v_L = lp.variables((J - 1,), -costs.vessel_day_usd)

    # Maintenance, crews and deadlines
    lp.rows((N,), (1, m), (1, n), (1, m_L), (1, n_L), at_least=theta)
    during = (t >= t[:, None]) & (t < t[:, None] + tau[:, None, None])
    lp.rows(hourly, (during, x[:, None, :]), (-tau[:, None], m), (-tau[:, None], n), at_least=0)
    lp.rows((24,), (1, x.T), at_most=B)
    lp.rows(hourly, (1, m), at_most=24 * lam / t)
    lp.rows(daily, (1, m_L), at_most=lam / d)
    lp.rows(hourly, (1, n), at_most=t / (24 * lam + BETA))
    lp.rows(daily, (1, n_L), at_most=np.maximum(J - lam, 0) / (J - d + BETA))

    # Availability, with the power M at its limit
    lp.rows(
        hourly,
        (1, y),
        (-(24 - t) / (24 - t[:, None] + BETA), n[:, None, :]),
        at_most=(t <= 24 * lam) + 1 - theta[:, None],
    )
    lp.rows(daily, (1, y_L), (d / (J - d[:, None] + BETA), n_L[:, None, :]), at_most=(d <= lam) + J / (J - d + BETA))
    lp.rows(hourly, (1, y), (1, x), at_most=1)

    # Vessels and overtime
    lp.rows(hourly, (1, m), (1, n), (-1, v), at_most=0)
    lp.rows(daily, (1, m_L), (1, n_L), (-1, v_L), at_most=0)
    lp.rows((), (1, x), (-1, q), at_most=B * W)
    lp.rows((J - 1,), (tau, m_L.T), (tau, n_L.T), at_most=B * W)

    # Power, curtailment and access
    saleable = conditions.saleable_fraction[:24] * Rf.sum(axis=0)
    lp.rows(hourly, (1, p), (-Rf, y), at_most=0)
    lp.rows(daily, (1, p_L), (-Rf_L, y_L), (Rf_L * tau[:, None] / 24, m_L), at_least=0, at_most=0)
    lp.rows((24,), (1, p.T), at_most=saleable)
    lp.rows(hourly, (1, m), (1, n), at_most=alpha)
    lp.rows(daily, (1, m_L), (1, n_L), at_most=alpha_L)

    profit, variables = lp.maximize(gap)
    return Printed(None if profit is None else price @ saleable + (Rf_L @ price_L).sum() - profit, variables)
