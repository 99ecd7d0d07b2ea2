"""What a name or a cell says, taken alone."""
