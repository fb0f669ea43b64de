"""Gurobi and HiGHS behind one interface, and the choice between them."""

import math
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import highspy
import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.errors import PipelineError
from host_pipeline.planning.milp.builder import Milp
from host_pipeline.planning.plan import SolveRecord, Status
from host_pipeline.study.sections.run_settings import Planning

if TYPE_CHECKING:
    import gurobipy

ABSOLUTE_GAP_USD = 1e-5
GUROBI_SIZE_LIMIT_EXCEEDED = 10010
# Nine in ten models this small have a whole-numbered relaxation, and presolve and heuristics cost more than they save.
SMALL_MODEL_VARIABLES = 300


class SolveError(PipelineError):
    """The solver ended without a legal plan."""


class GurobiUnavailableError(PipelineError):
    """Gurobi is not installed, has no valid licence, or has one too small for the model."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The values that a solve found for a model's variables, and how the solve ended."""

    values: Floats | None  # None if time ran out before any was found
    record: SolveRecord
    prices: Floats | None = None  # of a linear model: what a unit more of each row's limit would save


class Solver:
    """Solves with the study's choice of back end. Use it in a `with` block, which returns the licence."""

    def __init__(self, settings: Planning) -> None:
        self._settings = settings
        self._environment: gurobipy.Env | None = None
        self._no_licence: GurobiUnavailableError | None = None
        self._deadline = math.inf
        self.note: str | None = None  # why HiGHS stood in for Gurobi

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._environment is not None:
            self._environment.dispose()
            self._environment = None

    def start_clock(self) -> None:
        """Starts the study's time limit, which holds for all that follows, however many solves it takes."""
        self._deadline = time.monotonic() + self._settings.time_limit_s

    def extend_clock(self, seconds: float) -> None:
        self._deadline += seconds

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def solve(self, milp: Milp, whole_scenario: bool = False, gap: float | None = None) -> Solution:
        """The best solution that is found in the time left. A `gap` replaces the study's.

        `whole_scenario` says that the model plans a whole scenario at once, for which HiGHS skips its presolve.
        """
        gap = self._settings.mip_gap if gap is None else gap
        if self._settings.solver == "highs":
            return _solve_highs(milp, gap, self.seconds_left, whole_scenario)
        try:
            return _solve_gurobi(milp, self._gurobi(), gap, self.seconds_left)
        except GurobiUnavailableError as reason:
            if self._settings.solver == "gurobi":
                remedy = 'Install a Gurobi licence, or set solver = "auto" or "highs" in [planning].'
                raise GurobiUnavailableError(f"{reason}. {remedy}") from reason
            self.note = self.note or f"{reason}. Going on with HiGHS wherever Gurobi cannot be used."
            return _solve_highs(milp, gap, self.seconds_left, whole_scenario)

    def _gurobi(self) -> "gurobipy.Env":
        # A licence server can take seconds to refuse, so ask only once.
        if self._no_licence is not None:
            raise self._no_licence.with_traceback(None)
        if self._environment is None:
            try:
                self._environment = _start_gurobi()
            except GurobiUnavailableError as reason:
                self._no_licence = reason
                raise
        return self._environment


def _start_gurobi() -> "gurobipy.Env":
    try:
        import gurobipy
    except ImportError as error:
        raise GurobiUnavailableError("Gurobi is not installed") from error
    parameters: dict[str, int | float | str] = {"OutputFlag": 0, "Threads": 1, "MIPGapAbs": ABSOLUTE_GAP_USD}
    try:
        return gurobipy.Env(params=parameters)
    except gurobipy.GurobiError as error:
        raise GurobiUnavailableError(f"Gurobi has no valid licence ({error})") from error


def _gurobi_model(milp: Milp, environment: "gurobipy.Env") -> "gurobipy.Model":
    """The model in Gurobi's form, with every variable continuous."""
    import gurobipy

    row = np.repeat(np.arange(len(milp.limit), dtype=np.int32), np.diff(milp.row_start))
    by_column = np.argsort(milp.variable, kind="stable")
    column_start = milp.variable[by_column].searchsorted(np.arange(len(milp.cost) + 1))
    return gurobipy.loadModel(
        env=environment,
        numvars=len(milp.cost),
        numconstrs=len(milp.limit),
        obj=milp.cost,
        ub=milp.upper,
        constr_csc=(milp.coefficient[by_column], row[by_column], column_start),
        sense=np.where(milp.equality, "=", "<"),
        rhs=milp.limit,
    )


def _solve_gurobi(milp: Milp, environment: "gurobipy.Env", gap: float, seconds: float) -> Solution:
    import gurobipy

    began = time.perf_counter()
    with _gurobi_model(milp, environment) as model:
        model.Params.TimeLimit = seconds
        try:
            if len(milp.cost) <= SMALL_MODEL_VARIABLES or not milp.integer.any():
                model.Params.Presolve = 0
                model.optimize()
                if model.Status == gurobipy.GRB.OPTIMAL:
                    relaxed = np.array(model.getAttr("X"))
                    if _is_whole(milp, relaxed):
                        prices = None if milp.integer.any() else -np.array(model.getAttr("Pi"))
                        return replace(_solution(milp, "gurobi", relaxed, True, 0.0, began), prices=prices)
                if model.Status == gurobipy.GRB.TIME_LIMIT:
                    return _solution(milp, "gurobi", None, False, math.inf, began)
                model.Params.Heuristics = 0
            model.Params.MIPGap = gap
            model.update()
            model.setAttr("VType", model.getVars(), ["I" if each else "C" for each in milp.integer.tolist()])
            model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno == GUROBI_SIZE_LIMIT_EXCEEDED:
                size = f"{len(milp.limit)} constraints and {len(milp.cost)} variables"
                raise GurobiUnavailableError(f"Gurobi's licence is too small for {size}") from error
            raise SolveError(f"Gurobi failed: {error}") from error
        if model.Status not in (gurobipy.GRB.OPTIMAL, gurobipy.GRB.TIME_LIMIT):
            raise SolveError(f"Gurobi ended without a plan (status {model.Status}).")
        values = np.array(model.getAttr("X")) if model.SolCount else None
        gap_reached = model.MIPGap if model.SolCount else math.inf
        return _solution(milp, "gurobi", values, model.Status == gurobipy.GRB.OPTIMAL, gap_reached, began)


def _solve_highs(milp: Milp, gap: float, seconds: float, whole_scenario: bool) -> Solution:
    began = time.perf_counter()
    highs = highspy.Highs()
    options: dict[str, bool | float] = {
        "output_flag": False,
        "mip_rel_gap": gap,
        "mip_abs_gap": ABSOLUTE_GAP_USD,
        "time_limit": seconds,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    rows = len(milp.limit)
    columns = len(milp.cost)
    highs.passModel(
        columns,
        rows,
        len(milp.variable),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        milp.cost.astype(float),
        np.zeros(columns),
        milp.upper.astype(float),
        np.where(milp.equality, milp.limit, -np.inf),
        milp.limit.astype(float),
        milp.row_start.astype(np.int32),
        milp.variable.astype(np.int32),
        milp.coefficient.astype(float),
        milp.integer.astype(np.int32),
    )
    relax_first = columns <= SMALL_MODEL_VARIABLES or not milp.integer.any()
    if relax_first or whole_scenario:  # a scenario's many alike slots stall the presolve
        highs.setOptionValue("presolve", "off")
    if relax_first:
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        highs.setOptionValue("solve_relaxation", True)
        highs.run()
        relaxed = np.asarray(highs.getSolution().col_value)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and _is_whole(milp, relaxed):
            prices = -np.asarray(highs.getSolution().row_dual)
            return replace(_solution(milp, "highs", relaxed, True, 0.0, began), prices=prices)
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            return _solution(milp, "highs", None, False, math.inf, began)
        highs.setOptionValue("solve_relaxation", False)
        highs.clearSolver()
    highs.run()
    status = highs.getModelStatus()
    found = highs.getSolution()
    optimal = status == highspy.HighsModelStatus.kOptimal
    if not optimal and status != highspy.HighsModelStatus.kTimeLimit:
        raise SolveError(f"HiGHS ended without a plan ({highs.modelStatusToString(status)}).")
    values = np.asarray(found.col_value) if found.value_valid else None
    return _solution(milp, "highs", values, optimal, highs.getInfo().mip_gap, began)


def _is_whole(milp: Milp, values: Floats) -> bool:
    return bool(np.abs(values - values.round())[milp.integer].max(initial=0) < 1e-9)


def _solution(milp: Milp, solver: str, values: Floats | None, optimal: bool, gap: float, began: float) -> Solution:
    rows = len(milp.limit)
    columns = len(milp.cost)
    status: Status = "optimal" if optimal else "time_limit"
    record = SolveRecord(solver, status, gap if math.isfinite(gap) else 1.0, columns, rows, time.perf_counter() - began)
    return Solution(None if values is None else np.where(milp.integer, values.round(), values), record)
