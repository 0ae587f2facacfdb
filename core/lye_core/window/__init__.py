"""The strides of a window as points: the ring of samples, the grid and resampling."""
