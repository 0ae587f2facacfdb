"""Foot markers whose events and lengths are known exactly."""

import numpy as np

STRIDE_S, SPEED_M_S, WIDTH_M = 1.2, 1.0, 0.12


def foot(times, *, delay=0.0, side=1, stance=0.62, belt=SPEED_M_S):
    """Heel and toe (n, 3) of a foot that lands at `delay` strides, and then once a stride."""
    strides, phase = np.divmod(times / STRIDE_S - delay, 1)
    swing = np.clip((phase - stance) / (1 - stance), 0, 1)
    # Speed builds and fades quickly, as a real foot's does.
    progress = (1 - np.cos(np.pi * swing)) / 2
    forward = (strides + delay + progress) * SPEED_M_S * STRIDE_S - belt * times
    across = np.full(len(times), side * WIDTH_M / 2)
    heel = np.column_stack([forward, across, 0.05 + 0.1 * np.sin(np.pi * swing) ** 2])
    return heel, heel * [1, 1, 0.5] + [0.2, 0, 0]
