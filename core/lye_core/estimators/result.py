"""What an estimator returns, or raises."""

from dataclasses import dataclass

import numpy as np

from lye_core.arrays import Floats


class EstimationError(ValueError):
    """The data give no exponent. The message names the cause and the fix."""


@dataclass(frozen=True, eq=False)
class LyapunovResult:
    """One estimate.

    Attributes
    ----------
    exponent
        Natural log per **sample**. Multiply by the samples in a second or a stride.
    curve
        Mean log distance at lags 0 to ``fit[1] - 1``, read-only. Empty for Wolf's method.
        A lag before the fit at which every distance is zero holds NaN.
    fit
        The half-open range of lags that the line was fitted to; (0, 0) for Wolf's method.
    references
        How many reference points were followed.
    """

    exponent: float
    curve: Floats
    fit: tuple[int, int]
    references: int

    def __post_init__(self) -> None:
        curve = np.array(self.curve, dtype=np.float64)
        curve.flags.writeable = False
        object.__setattr__(self, "curve", curve)

    def __repr__(self) -> str:
        return (
            f"LyapunovResult(exponent={self.exponent:.6g} per sample, "
            f"fit={self.fit}, references={self.references})"
        )
