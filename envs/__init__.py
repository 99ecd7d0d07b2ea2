"""The problem, its scenarios and its Gymnasium environments."""
