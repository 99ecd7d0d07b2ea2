# The frozen tasks. Every number is here, and none comes from a default. Never change one: add a new version.
# docs/benchmark.md describes them. The keys are the fields of longcycle.envs.Problem.
TimeOfUse-v0: &task
  about: A steady load under a three-rate tariff
  suite: v0
  kind: "true" # of scenario
  seed: 0 # of the evaluation scenarios,
  scenarios: 100 # and how many there are
  short_speed: 10 # how much faster batteries wear out, and prices move, in the short form
  daily_solver: {wear_prices: 17, charge_points: 17, health_steps: 2, paper_shortcuts: false}
  problem: &problem
    format_version: 1
    site: {name: industrial}
    days: 7300
    start: null
    discount_rate: 0.045
    holdout: 0.4
    fold: 0
    load_atoms: 10
    quote_atoms: 10
    connection: {import_kw: null, export_kw: null, curtail: false}
    tariff: &tariff
      rates:
        - {price: 0.0255, hours: [22, 7]}
        - {price: 0.0644, hours: [7, 17]}
        - {price: 0.2485, hours: [17, 22]}
      export_price: 0.0
      currency: USD
      demand_charges: []
      fixed_per_month: 0.0
      minimum_per_month: 0.0
      net_metering: false
      escalation: 0.0
    battery: &battery
      sizes_kwh: [600, 1200, 1800, 2400, 3000]
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
      c_rate: 0.25
      power_kw: null
      usable_fraction: 0.8
      lifetime_throughput: 4000.0
      calendar_life_years: null
      fixed_cost: 0.0
      salvage_per_kwh: 0.0
      installed_kwh: 0.0
      installed_health: 1.0
      end_of_life_capacity: 1.0
      fade_exponent: 1.0
      cost_per_kw: 0.0
      incentive: 0.0
      upkeep_per_kwh_year: 0.0
    battery_price: &prices {per_kwh: [310, 246, 223, 201, 179], years: [0, 5, 10, 15, 20], volatility: 0.06}

Solar-v0:
  <<: *task
  about: A large solar surplus, a flat price and a low price for export
  problem:
    <<: *problem
    site: {name: solar}
    tariff: {<<: *tariff, rates: [{price: 0.25, hours: [0, 24]}], export_price: 0.03}
    battery: {<<: *battery, sizes_kwh: [1000, 2000, 3000, 4500, 6000]}

Erratic-v0:
  <<: *task
  about: An office whose evening load is small and hard to foresee
  problem:
    <<: *problem
    site: {name: office}
    battery: {<<: *battery, sizes_kwh: [100, 200, 400, 600, 900]}

Market-v0:
  <<: *task
  about: Dear batteries whose price swings, so that the day of purchase decides
  problem:
    <<: *problem
    site: {name: retail}
    battery: {<<: *battery, sizes_kwh: [400, 800, 1200, 1800, 2700, 4000]}
    battery_price: {<<: *prices, per_kwh: [380, 330, 300, 280, 260], volatility: 0.12}

Fade-v0:
  <<: *task
  about: Batteries that lose capacity and age while idle, and a second daily cycle that barely pays
  problem:
    <<: *problem
    site: {name: office}
    tariff:
      <<: *tariff
      rates:
        - {price: 0.05, hours: [22, 7]}
        - {price: 0.17, hours: [7, 17]}
        - {price: 0.3, hours: [17, 22]}
    battery:
      <<: *battery
      sizes_kwh: [200, 400, 800, 1200, 2000]
      c_rate: 0.5
      lifetime_throughput: 5000.0
      calendar_life_years: 30.0
      end_of_life_capacity: 0.6

Demand-v0:
  <<: *task
  about: A charge on each month's highest import
  problem:
    <<: *problem
    site: {name: industrial}
    tariff:
      <<: *tariff
      rates:
        - {price: 0.07, hours: [21, 8]}
        - {price: 0.14, hours: [8, 21]}
      demand_charges: [{price_per_kw: 20.0, hours: [0, 24]}]
    battery: {<<: *battery, sizes_kwh: [50, 100, 200, 400, 800], c_rate: 0.5, calendar_life_years: 20.0}

Everything-v0:
  <<: *task
  about: Three rates, a demand charge, fade, upkeep, a price for power and a swinging market
  problem:
    <<: *problem
    site: {name: industrial}
    tariff:
      <<: *tariff
      rates:
        - {price: 0.06, hours: [21, 8]}
        - {price: 0.11, hours: [8, 16]}
        - {price: 0.25, hours: [16, 21]}
      export_price: 0.03
      demand_charges: [{price_per_kw: 18.0, hours: [0, 24]}]
    battery:
      <<: *battery
      sizes_kwh: [100, 200, 400, 800, 1600]
      c_rate: 0.5
      calendar_life_years: 20.0
      end_of_life_capacity: 0.7
      cost_per_kw: 200.0
      upkeep_per_kwh_year: 5.0
    battery_price: {<<: *prices, volatility: 0.1}

# Suite v1 has the same themes on markov scenarios. The chain of each site is in chains.npz.
TimeOfUse-v1: &chained
  <<: *task
  suite: v1
  kind: markov
  daily_solver: {wear_prices: 33, charge_points: 65, health_steps: 12, paper_shortcuts: false}
  problem: &whole_year
    <<: *problem
    site: {name: industrial-v1}
    holdout: 0.0

Solar-v1:
  <<: *chained
  about: A large solar surplus, a flat price and a low price for export
  problem:
    <<: *whole_year
    site: {name: farm-v1}
    tariff: {<<: *tariff, rates: [{price: 0.3, hours: [0, 24]}], export_price: 0.03}
    battery: {<<: *battery, sizes_kwh: [1000, 2000, 3000, 4500, 7000]}

Erratic-v1:
  <<: *chained
  about: An office whose evening load is small and hard to foresee
  problem:
    <<: *whole_year
    site: {name: office-v1}
    battery: {<<: *battery, sizes_kwh: [100, 200, 400, 600, 900]}

Market-v1:
  <<: *chained
  about: Dear batteries whose price swings, so that the day of purchase decides
  problem:
    <<: *whole_year
    site: {name: retail-v1}
    battery: {<<: *battery, sizes_kwh: [600, 1200, 1800, 2700, 4000]}
    battery_price: {<<: *prices, per_kwh: [350, 300, 270, 250, 230], volatility: 0.12}

Fade-v1:
  <<: *chained
  about: Batteries that lose capacity and age while idle, and a second daily cycle that barely pays
  problem:
    <<: *whole_year
    site: {name: bakery-v1}
    tariff:
      <<: *tariff
      rates:
        - {price: 0.05, hours: [22, 7]}
        - {price: 0.17, hours: [7, 17]}
        - {price: 0.3, hours: [17, 22]}
    battery:
      <<: *battery
      sizes_kwh: [400, 800, 1400, 2200, 3200]
      c_rate: 0.5
      lifetime_throughput: 5000.0
      calendar_life_years: 30.0
      end_of_life_capacity: 0.6

Demand-v1:
  <<: *chained
  about: A charge on each month's highest import
  problem:
    <<: *whole_year
    site: {name: workshop-v1}
    tariff:
      <<: *tariff
      rates:
        - {price: 0.07, hours: [21, 8]}
        - {price: 0.14, hours: [8, 21]}
      demand_charges: [{price_per_kw: 32.0, hours: [0, 24]}]
    battery:
      <<: *battery
      sizes_kwh: [200, 350, 550, 800, 1200]
      c_rate: 0.5
      power_kw: 180.0
      calendar_life_years: 20.0

Everything-v1:
  <<: *chained
  about: Three rates, a demand charge, fade, upkeep, a price for power and a swinging market
  problem:
    <<: *whole_year
    site: {name: commercial-v1}
    tariff:
      <<: *tariff
      rates:
        - {price: 0.06, hours: [21, 8]}
        - {price: 0.11, hours: [8, 16]}
        - {price: 0.25, hours: [16, 21]}
      export_price: 0.03
      demand_charges: [{price_per_kw: 32.0, hours: [0, 24]}]
    battery:
      <<: *battery
      sizes_kwh: [100, 200, 350, 550, 900]
      c_rate: 0.5
      power_kw: 120.0
      calendar_life_years: 20.0
      end_of_life_capacity: 0.7
      cost_per_kw: 200.0
      upkeep_per_kwh_year: 5.0
    battery_price: {<<: *prices, volatility: 0.1}
