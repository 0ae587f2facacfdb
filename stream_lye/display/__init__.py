"""What the operator and the walker see: the terminal view and the windows."""
