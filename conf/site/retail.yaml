name: retail
scale: 1.0 # multiplies load and solar output
