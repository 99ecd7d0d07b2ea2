"""From every layout and published format to channels: one quantity over time each."""
