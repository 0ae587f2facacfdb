"""Finding neighbours in a state space, and following pairs of them forward."""
