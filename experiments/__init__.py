"""Evaluation, the `longcycle` command and its outputs."""

from longcycle.experiments._evaluate import Evaluation, evaluate

__all__ = ["Evaluation", "evaluate"]
