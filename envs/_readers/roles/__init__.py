"""Which channel is the load, the solar output, the grid or the battery."""
