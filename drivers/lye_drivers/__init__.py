"""The outside world as timestamped chunks: streams, sensors, files and a simulated walker."""
