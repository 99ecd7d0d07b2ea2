# For small problems only, such as days=30 'battery.sizes_kwh=[400,800]' battery.lifetime_throughput=20
lookahead:
  _target_: longcycle.policies.lookahead
  values: resource # or price, or exact: where tomorrow's value comes from
  levels: null # steps of stored energy; null chooses them
resource_with_charge:
  _target_: longcycle.policies.resource_with_charge
  levels: null
price_with_charge:
  _target_: longcycle.policies.price_with_charge
  levels: null
  prices: 12 # for stored energy, and as many for health
