"""Many files through the analyser: finding them, working through them, and the tables."""
