"""How far a feasible clairvoyant plan is above the hindsight bound, on each bundled site."""

import time

import numpy as np
from presets import SITES

from longcycle.envs import Problem, Scenarios, bundled_site
from longcycle.experiments import evaluate
from longcycle.policies import hindsight, no_battery

SCENARIOS = 10

if __name__ == "__main__":
    print(
        "| Site | CPU seconds a bound | Plan above it, worst: % of cost | % of saving |\n|---|---:|---:|---:|"
    )
    hindsight(Problem(days=2), Scenarios(Problem(days=2))[0])  # load the kernels
    for site, tariff in SITES.items():
        problem = Problem(bundled_site(site), tariff=tariff)
        family, start = Scenarios(problem), time.process_time()
        found = [hindsight(problem, family[index]) for index in range(SCENARIOS)]
        seconds = (time.process_time() - start) / SCENARIOS
        bound, plan = np.transpose([(known.bound, known.plan_cost) for known in found])
        saving = evaluate(no_battery(problem), problem, n=SCENARIOS).cost - bound
        of_cost, of_saving = (100 * ((plan - bound) / whole).max() for whole in (bound, saving))
        print(f"| `{site}` | {seconds:.2f} | {of_cost:.3f} | {of_saving:.2f} |", flush=True)
