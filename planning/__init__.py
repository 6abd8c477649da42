"""Inventory routing over a horizon of days: a Problem goes in, a checked Result comes out."""

from planning.checker import Audit, BrokenRule, check
from planning.dimacs import parse_dimacs
from planning.plan import Costs, Plan, Result, Route, Shortage, Stop
from planning.problem import Customer, Depot, Fleet, InvalidProblem, Problem
from planning.solving import prepare, solve

__all__ = [
    "Audit",
    "BrokenRule",
    "Costs",
    "Customer",
    "Depot",
    "Fleet",
    "InvalidProblem",
    "Plan",
    "Problem",
    "Result",
    "Route",
    "Shortage",
    "Stop",
    "check",
    "parse_dimacs",
    "prepare",
    "solve",
]
