"""Print every speed and memory ratio beside its target. Name some suites to run only those."""

import importlib
import sys

SUITES = ("environment", "evaluation", "solvers", "network")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SUITES):
        sys.exit(f"there is no suite {min(unknown)!r}: choose from {', '.join(SUITES)}")
    print("| Ratio | Measured | Target |\n|---|---|---|")
    for suite in sys.argv[1:] or SUITES:
        for name, ratio, target in importlib.import_module(suite).measure():
            print(f"| {name} | {ratio:.4g} | {target} |", flush=True)
