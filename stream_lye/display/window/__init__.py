"""The operator's window and the walker's display. They only look at a session, on a timer."""
