"""Which strides are disturbed, and which ones make up what is usual.

The thresholds come from real walks; the validation page has the evidence.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal, NamedTuple

from lye_core.feedback.deviation import Measured, StrideShape, UsualStride

USUAL_STRIDES = 20
_FEWEST_STRIDES = 5
# Their median moves slowly and costs more than a judgement, so it is taken only this often.
_UPDATE_STRIDES = 4
# One stride above `DISTURBED` is a disturbance, and so is the second in a row above `_RAISED`.
DISTURBED, _RAISED = 2.3, 1.9
# One that has lasted this long goes on until two strides average below `_CALM`.
_LONG_STRIDES, _CALM = 4, 1.4
# Unusual strides become the usual ones after this many in a row: if they are alike, if they have
# another pace, and whatever they are.
_IF_ALIKE, _IF_OTHER_PACE, _AT_LAST = 8, 14, 50
_OTHER_PACE = 0.08


class Judged(NamedTuple):
    """`renewed` says that the strides before this one have just become the usual ones."""

    state: Literal["learning", "usual", "disturbed", "faulty"]
    deviation: float | None = None
    renewed: bool = False


class Disturbances:
    """Judges each stride against the last undisturbed ones.

    `failed` says that a sensor or marker failed in the newest stride.
    """

    def __init__(self, quantities: Sequence[str]) -> None:
        self._quantities = quantities
        self._prepared: UsualStride | None = None
        self._start_from([])
        self._taken = 0

    def prepare(self) -> UsualStride | None:
        """Call it between two strides, and `step` has that much less to do."""
        if self._prepared is None and len(self._usual) >= _FEWEST_STRIDES:
            self._prepared = UsualStride(self._usual, self._quantities)
        return self._prepared

    def step(self, stride: StrideShape) -> Judged:
        usual = self.prepare()
        stride = usual.aligned(stride) if usual else stride
        if usual is None or self._taken < USUAL_STRIDES:
            # Every stride is taken, as the median sees to the odd ones.
            self._take(stride)
            self.failed = usual is not None and usual.measure(stride) is None
            return Judged("faulty" if self.failed else "learning")
        new = self._new_usual(usual)
        judged = self._judge((new or usual).measure(stride))
        if judged.state == "usual":
            self._take(stride)
        else:
            self._unusual.append(stride)
        return judged._replace(renewed=new is not None)

    def _take(self, stride: StrideShape) -> None:
        self._usual.append(stride)
        self._unusual.clear()
        self._taken += 1
        if self._taken % _UPDATE_STRIDES == 0 or len(self._usual) < USUAL_STRIDES:
            self._prepared = None

    def _start_from(self, strides: Sequence[StrideShape]) -> None:
        self._usual = deque(strides, maxlen=USUAL_STRIDES)
        self._unusual: deque[StrideShape] = deque(maxlen=_AT_LAST)
        self._prepared = None
        self._last, self._disturbed, self.failed = 1.0, 0, False

    def _judge(self, found: Measured | None) -> Judged:
        had_failed, self.failed = self.failed, found is None
        if found is None:
            self._disturbed = 0
            return Judged("faulty")
        brief = found.lasting < min(_RAISED, found.deviation / 2)
        knocked = found.jolted or (brief and found.deviation > _RAISED)
        # A stumble may knock the sensor too, but it shows in the rest of the stride.
        deviation = found.lasting if knocked else found.deviation
        if self._disturbed >= _LONG_STRIDES:
            disturbed = (deviation + self._last) / 2 > _CALM
        else:
            disturbed = deviation > (_RAISED if self._last > _RAISED else DISTURBED)
        # A marker that was lost often comes back in the wrong place.
        if (knocked and not disturbed) or (had_failed and disturbed and not self._disturbed):
            return Judged("faulty")
        self._last, self._disturbed = deviation, self._disturbed + 1 if disturbed else 0
        return Judged("disturbed" if disturbed else "usual", deviation)

    def _new_usual(self, usual: UsualStride) -> UsualStride | None:
        """A lasting change must not leave the walker disturbed for ever."""
        if len(self._unusual) < _IF_ALIKE:
            return None
        strides = list(self._unusual)[-_IF_ALIKE:]
        new = UsualStride(strides, self._quantities)
        if not new.has_channels_of(usual):
            return None
        other_pace = abs(math.log(new.duration_s / usual.duration_s)) > _OTHER_PACE
        waited = len(self._unusual) >= (_IF_OTHER_PACE if other_pace else _AT_LAST)
        if not waited and new.irregularity(usual) > _CALM:
            return None
        self._start_from(strides)
        return new
