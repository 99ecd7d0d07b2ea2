"""The price decomposition on a model that remembers: price level, weekday and load residual."""
