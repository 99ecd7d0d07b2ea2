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

task: null # a frozen task, such as SolarShort, in place of the site, tariff, battery, prices and horizon

days: 7300
start: null # the date of day 0, such as 2027-07-01; null: 1 January
discount_rate: 0.045 # per year
seed: 0
load_atoms: 10
quote_atoms: 10

tariff: # beside the keys of the chosen tariff; null leaves one to the tariff's file, or off
  demand_charges: null # such as [{price_per_kw: 20}, {price_per_kw: 15, hours: [16, 21]}]
  fixed_per_month: null
  minimum_per_month: null
  demand_minutes: null # the window over which the utility meters demand: 15, 30 or 60
  net_metering: null # true: export is credited at the price of import
  escalation: null # the yearly rise of all the tariff's prices, such as 0.02

connection:
  import_kw: null # the battery may not charge so as to import more
  export_kw: null # nor discharge so as to export more; surplus above it is lost
  curtail: false # hold surplus back whenever export earns less than nothing

scenarios:
  n_true: 1000
  n_white_noise: null # null: 100, or 0 with demand charges
  holdout: null # share of recorded weeks kept from fitting, to test on; null: 0.4 with demand charges or study, else 0
  folds: 1 # rotate the held-out weeks so many times; each policy is fitted afresh for each
  shards: 1 # cut the scenarios into this many ranges,
  shard: 0 # and run this one

study: false # add the sensitivity and the cash flows, and leave out what only researchers need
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
        longcycle task=SolarShort 'policies=[adaptive,ppo_full]'
        longcycle inspect FILE      show what is understood of a meter file or a price file
        longcycle gather FOLDER     merge the runs or shards under FOLDER
        longcycle references FILE   make the tasks' reference results anew

      Choose from these with group=option:

      $APP_CONFIG_GROUPS
      Set any of these with key=value:

      $CONFIG
      --hydra-help lists Hydra's own flags.
