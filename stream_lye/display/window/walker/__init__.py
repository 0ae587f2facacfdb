"""What the walker sees, and the operator's controls for it."""
