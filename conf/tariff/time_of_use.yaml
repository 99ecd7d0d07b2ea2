# The paper's tariff. A rate may also name weekdays, months and its own export_price.
rates:
  - {price: 0.0255, hours: [22, 7]}
  - {price: 0.0644, hours: [7, 17]}
  - {price: 0.2485, hours: [17, 22]}
export_price: 0.0
currency: USD
