"""Add to chains.npz a chain for each task's site that has none: python envs/data/freeze_chains.py

A chain that is in the file stays as it is, whatever the fitting would give today.
"""

from pathlib import Path

import numpy as np

from longcycle.envs._model import CHAINED_SITES, CHANCES, bundled_site, fit_chain


def main() -> None:
    path = Path(__file__).with_name("chains.npz")
    stored: dict = dict(np.load(path)) if path.exists() else {}
    for name in CHAINED_SITES:
        site = bundled_site(name)
        atoms, moves = fit_chain(site.net_load, site.dates)
        stored.setdefault(f"{name}.atoms", atoms.astype(np.float32))
        stored.setdefault(f"{name}.moves", np.rint(moves * CHANCES).astype(np.int16))
    np.savez_compressed(path, **stored)


if __name__ == "__main__":
    main()
