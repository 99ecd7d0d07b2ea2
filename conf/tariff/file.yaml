# A YAML file laid out like time_of_use.yaml, or a table of prices. null leaves a key to the file.
path: ???
export_price: null # a number, or a column of the table
currency: null
