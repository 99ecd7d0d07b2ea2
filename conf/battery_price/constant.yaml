per_kwh: 310
years: null
volatility: 0.0
