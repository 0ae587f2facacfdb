"""From one source's chunks to strides, estimates and events."""
