"""What the walker and the operator are told: the baseline, and changes from it."""
