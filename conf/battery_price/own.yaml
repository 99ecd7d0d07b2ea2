# Your own forecast: prices per kWh of capacity, joined by straight lines and then held.
per_kwh: ???
years: null # when each price applies, from 0; null: every five years
volatility: 0.06 # of the log price, after one year
