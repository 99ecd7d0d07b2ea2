# An example with demand charges: Pacific Gas & Electric's E-19 (secondary voltage) of May 2019, from record
# 5cef0a415457a33576f60fe2 of OpenEI's Utility Rate Database. The record's windows are in whole hours.
# Left out: its winter part-peak demand charge of 0.13 per kW, and its power-factor adjustment.
rates:
  # Summer: peak, part-peak and off-peak.
  - {price: 0.16484, hours: [12, 18], weekdays: &working [mon, tue, wed, thu, fri], months: &summer [5, 6, 7, 8, 9, 10]}
  - {price: 0.11883, hours: [8, 12], weekdays: *working, months: *summer}
  - {price: 0.11883, hours: [18, 21], weekdays: *working, months: *summer}
  - {price: 0.08837, hours: [21, 8], weekdays: *working, months: *summer}
  - {price: 0.08837, weekdays: [sat, sun], months: *summer}
  # Winter: part-peak and off-peak.
  - {price: 0.11253, hours: [8, 21], weekdays: *working, months: &winter [1, 2, 3, 4, 11, 12]}
  - {price: 0.09593, hours: [21, 8], weekdays: *working, months: *winter}
  - {price: 0.09593, weekdays: [sat, sun], months: *winter}
demand_charges:
  - {price_per_kw: 19.53}
  - {price_per_kw: 20.97, hours: [12, 18], weekdays: *working, months: *summer}
  - {price_per_kw: 5.81, hours: [8, 12], weekdays: *working, months: *summer, also: [{hours: [18, 21]}]}
demand_minutes: 15
fixed_per_month: 599.59
export_price: 0.0
currency: USD
