price: 0.25 # per kWh, at all hours
export_price: 0.0
currency: USD
