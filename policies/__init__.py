"""Policies, their solvers and the bounds on the optimal cost."""
