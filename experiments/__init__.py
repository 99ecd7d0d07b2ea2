"""Evaluation, the `longcycle` command and its outputs."""

from longcycle.experiments._interrupt import loading

with loading():
    from longcycle.experiments._benchmark import Benchmark, benchmark, interquartile_mean
    from longcycle.experiments._results import Evaluation, evaluate, trace

__all__ = ["Benchmark", "Evaluation", "benchmark", "evaluate", "interquartile_mean", "trace"]
