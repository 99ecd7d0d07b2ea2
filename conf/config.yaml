# docs/configuration.md describes every key.
defaults:
  - _self_
  - site: industrial
  - tariff: time_of_use
  - battery: default
  - battery_price: moderate
  - solver: default # paper, fast, default or tight: the presets of longcycle.policies.SolverSettings
  - policy: # each file defines policy.<name>; `policies` says which of them run
      - baselines
      - decompositions
      - mpc
      - with_charge
      - rl
  - hindsight: default
  - launcher: null
  - experiment: null
  - override hydra/job_logging: none

# null: no_battery, self_consumption, time_of_use, price, resource, adaptive, mpc, ppo and ppo_daily;
# with demand charges, no_battery, time_of_use, peak_shaving, adaptive and mpc
policies: null

task: null # a frozen task, such as SolarShort-v1, in place of the site, tariff, battery, prices and horizon

days: 7300
start: null # the date of day 0, such as 2027-07-01; null: 1 January
discount_rate: 0.045 # per year
seed: 0
load_atoms: 10
quote_atoms: 10

site: # beside the keys of the chosen site
  resolution: null # minutes in a step: 15, 30 or 60; null: 30, or in a study what the tariff calls for

tariff: # beside the keys of the chosen tariff; null leaves one to the tariff's file, or off
  demand_charges: null # such as [{price_per_kw: 20}, {price_per_kw: 15, hours: [16, 21]}]
  fixed_per_month: null
  minimum_per_month: null
  demand_minutes: null # the window over which the utility meters demand: 15, 30 or 60
  net_metering: null # true: export is credited at the price of import
  true_up_month: null # at whose end that credit lapses; null: 12
  yearly_netting: null # true: a later credit also cancels an earlier charge of the same year
  fee: null # added to each imported kWh: a number, or rates by time such as [{price: 0.1, hours: [6, 22]}, ...]
  vat: null # a share, such as 0.19, on import and on every monthly charge
  export_fee: null # taken from what each exported kWh earns
  escalation: null # the yearly rise of all the tariff's prices, such as 0.02

connection:
  import_kw: null # the battery may not charge so as to import more
  export_kw: null # nor discharge so as to export more; surplus above it is lost
  curtail: false # hold surplus back whenever export earns less than nothing
  grid_charging: true # false: the battery charges only from surplus
  battery_export: true # false: the battery discharges only into the site's load

solar: # new panels that could be bought: the fields of longcycle.experiments.Solar. null: none, or the default
  output_per_kw: null # a PVWatts, PVGIS or other solar file; or `installed`, for the site's own output
  rated_kw: null # the size of the panels whose output that is, if a file does not say
  timezone: null # the site's zone, for a file in UTC; null: site.timezone
  sizes_kw: null # such as [50, 100, 200]
  cost_per_kw: null
  fixed_cost: null
  incentive: null # a share, or a list such as [{per_kw: 350, cap: 50000}, {share: 0.3, tax_credit: true}]
  upkeep_per_kw_year: null
  degradation: null # the share of the output that is lost each year; null: 0.005

tax: # the fields of longcycle.experiments.Tax
  rate: null # null: no tax
  depreciation: null # macrs5 (the default), macrs7, straight10 or other years, none, or a list of shares
  bonus: null # the share that is written off in the first year
  credit_off_basis: null # the share of a tax credit that cannot be written off; null: 0.5

battery_incentive: null # for each battery, like solar.incentive; it may also have per_kwh
inflation: 0.0 # with it, discount_rate and tariff.escalation are nominal, and so are the cash flows
year_end: false # count each year's bills and upkeep at its end

scenarios:
  n_true: 1000
  n_markov: 0
  n_white_noise: null # null: 100, or 0 with demand charges
  holdout: null # share of recorded weeks kept from fitting, to test on; null: 0.4 with demand charges or study, else 0
  folds: 1 # rotate the held-out weeks so many times; each policy is fitted afresh for each
  shards: 1 # cut the scenarios into this many ranges,
  shard: 0 # and run this one

study: false # choose the step and the sizes, add the sensitivity and the dispatch, and run only the policies that a site might
backup_load_share: 0.5 # of the load, that is to be served in an outage
sensitivity: true # in a study, plan afresh with each doubtful input changed
bounds: null # true, false, or null for "whenever price or resource runs"
reuse: true # take over what an earlier run with the same settings and code has finished
objective: null # the key in summary.json that a job returns to a sweeper; null: the last policy's mean cost
after_run: null # dotted name of a function(problem, settings, results, folder)

hydra:
  job:
    name: longcycle
    chdir: false
  output_subdir: null # the run writes .hydra itself, once it holds the folder
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
  callbacks:
    sweep:
      _target_: longcycle.experiments._command.CheckAndGather
  help:
    template: |
      longcycle: evaluate battery policies on a site, and write a table and a report.

        longcycle 'policies=[no_battery,price,resource]' days=3650
        longcycle site=file site.path=meter.csv site.load=Usage site.pv=Solar site.unit=kW
        longcycle experiment=study site=file site.path=meter.csv tariff=file tariff.path=rate.json
        longcycle --multirun site=industrial,office battery_price=low,high
        longcycle task=SolarShort-v1 'policies=[adaptive,ppo_full]'
        longcycle inspect FILE      show what is understood of a meter file or a price file
        longcycle gather FOLDER     merge the runs or shards under FOLDER
        longcycle references FILE   make the tasks' reference results anew

      Choose from these with group=option:

      $APP_CONFIG_GROUPS
      Set any of these with key=value:

      $CONFIG
      --hydra-help lists Hydra's own flags.
