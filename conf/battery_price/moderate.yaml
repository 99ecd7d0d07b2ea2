# NREL Annual Technology Baseline 2024, energy component, in 2022 USD per kWh.
per_kwh: [310, 246, 223, 201, 179]
years: null # null: every five years from 0
volatility: 0.06 # of the log price, after one year
