"""A lower bound on what a scenario costs to someone who knows all of it, and a plan that comes close."""
