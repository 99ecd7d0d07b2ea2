"""The Gymnasium environments: one batch of simulations behind single and vector fronts."""
