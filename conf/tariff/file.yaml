# A YAML file laid out like time_of_use.yaml, or a table of prices. null leaves a key to the file.
path: ??? # or a list of tables, such as [2023.csv, 2024.csv]
export_price: null # a number, or a column of the table
currency: null
# For a table only; docs/meter-files.md describes them.
price: null # its column
unit: null # kWh, MWh or ct/kWh
time: null
date_order: null
label: null
timezone: null
file_timezone: null
decimal: null
meter: null
sheet: null
encoding: null
start: null
step: null
