"""The bound for markov scenarios, which is told nothing. `docs/markov-bound.md` has the proof."""

from longcycle.policies._markov.bound import MarkovBound, markov_bound

__all__ = ["MarkovBound", "markov_bound"]
