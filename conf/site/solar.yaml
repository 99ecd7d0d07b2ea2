# Meant for tariff=flat.
name: solar
scale: 1.0 # multiplies load and solar output
