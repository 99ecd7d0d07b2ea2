"""Evaluation, the `longcycle` command and its outputs."""
