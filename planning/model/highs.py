"""Handing a Pyomo model to HiGHS as matrices, which unlike Pyomo's own interfaces allows a partial start."""

import math
from typing import NamedTuple

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from planning.budget import Budget

ABSOLUTE_GAP = 1e-4
# For models whose relaxation is tight, where branching finds plans sooner than HiGHS's heuristics do.
BRANCHING_ONLY: dict[str, float] = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}


class Outcome(NamedTuple):
    value: float  # infinite if no solution was found
    bound: float


class Program:
    """A model as it stands now, compiled once for any number of runs."""

    def __init__(self, model: pyo.ConcreteModel, seed: int) -> None:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        self._columns, self._seed = form.columns, seed % 2**31
        self._lp = lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = form.A.shape
        lp.col_cost_, lp.offset_ = form.c.toarray().ravel(), float(form.c_offset[0])
        sense = np.array([int(row.bound_type) for row in form.rows])
        lp.row_lower_ = np.where(sense > 0, -math.inf, form.rhs)
        lp.row_upper_ = np.where(sense < 0, math.inf, form.rhs)
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = form.A.indptr, form.A.indices, form.A.data

    def optimise(self, budget: Budget, **options: float) -> Outcome:
        """Start from the integer variables that have a value, and leave the best solution in the model."""
        highs = self._load(budget, mip_rel_gap=0.0, mip_abs_gap=ABSOLUTE_GAP, **options)
        integers = [index for index, column in enumerate(self._columns) if column.is_integer()]
        kinds = np.full(len(integers), highspy.HighsVarType.kInteger.value, np.uint8)
        highs.changeColsIntegrality(len(integers), np.array(integers, np.int32), kinds)
        known = {index: value for index in integers if (value := self._columns[index].value) is not None}
        highs.setSolution(len(known), np.array(list(known), np.int32), np.array(list(known.values()), float))
        highs.run()
        info = highs.getInfo()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Outcome(math.inf, math.inf)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Outcome(math.inf, -math.inf)
        for column, value in zip(self._columns, highs.getSolution().col_value, strict=True):
            column.set_value(round(value) if column.is_integer() else value, skip_validation=True)
        return Outcome(info.objective_function_value, info.mip_dual_bound)

    def relax(self, budget: Budget) -> tuple[float, pyo.ComponentMap]:
        """The relaxation's optimum and each variable's reduced cost, or minus infinity if time ran out."""
        # Interior duals price more variables than a vertex's do, and presolve would lose them.
        highs = self._load(budget, solver="ipm", run_crossover="choose", presolve="off")
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return -math.inf, pyo.ComponentMap()
        costs = pyo.ComponentMap(zip(self._columns, highs.getSolution().col_dual, strict=True))
        return highs.getInfo().objective_function_value, costs

    def _load(self, budget: Budget, **options: float | str) -> highspy.Highs:
        self._lp.col_lower_ = np.array([-math.inf if column.lb is None else column.lb for column in self._columns])
        self._lp.col_upper_ = np.array([math.inf if column.ub is None else column.ub for column in self._columns])
        highs = highspy.Highs()
        fixed = {"output_flag": False, "threads": 1, "random_seed": self._seed, "time_limit": budget.seconds_left()}
        for name, setting in (fixed | options).items():
            highs.setOptionValue(name, setting)
        highs.passModel(self._lp)
        return highs
