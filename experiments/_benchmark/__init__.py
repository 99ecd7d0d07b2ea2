"""Scores on the frozen tasks: one agent's, their aggregate over seeds and tasks, and the references."""

from longcycle.experiments._benchmark.aggregate import Aggregate, interquartile_mean
from longcycle.experiments._benchmark.references import problems_named, write_references
from longcycle.experiments._benchmark.scores import Benchmark, benchmark, yardsticks
from longcycle.experiments._benchmark.standing import add_scores, leaderboard

__all__ = [
    "Aggregate",
    "Benchmark",
    "add_scores",
    "benchmark",
    "interquartile_mean",
    "leaderboard",
    "problems_named",
    "write_references",
    "yardsticks",
]
