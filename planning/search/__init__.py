"""Ruin and recreate under simulated annealing, compiled by Numba."""
