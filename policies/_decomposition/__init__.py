"""The price and resource decompositions of the battery problem. `docs/bounds.md` has the proofs."""
