name: industrial
scale: 1.0 # multiplies load and solar output
