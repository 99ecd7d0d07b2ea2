"""From a meter file to a decision and a plot: python examples/site_study.py meter.csv"""

import sys

from longcycle.envs import Rate, Tariff
from longcycle.experiments import study, typical_problem

tariff = Tariff([Rate(0.24, hours=(21, 16)), Rate(0.42, hours=(16, 21))], export_price=0.04)
problem = typical_problem(sys.argv[1], tariff)
result = study(problem, c_rates=[0.5, 0.25], sensitivity=False)

print(result)
print(result.cash_flows[["year", "lower_bills", "purchases", "net"]].round().to_string(index=False))
result.save("study")
result.plot().figure.savefig("study/decision.png")
