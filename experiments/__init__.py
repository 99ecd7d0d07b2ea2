"""Evaluation, studies, the `longcycle` command and its outputs."""

from longcycle.experiments._interrupt import loading

with loading():
    from longcycle.experiments._benchmark import Benchmark, benchmark, interquartile_mean
    from longcycle.experiments._outputs import log_score, score_callback
    from longcycle.experiments._project import Incentive, Solar, Tax, typical_problem
    from longcycle.experiments._results import Evaluation, evaluate, trace
    from longcycle.experiments._run import Study, study

__all__ = [
    "Benchmark",
    "Evaluation",
    "Incentive",
    "Solar",
    "Study",
    "Tax",
    "benchmark",
    "evaluate",
    "interquartile_mean",
    "log_score",
    "score_callback",
    "study",
    "trace",
    "typical_problem",
]
