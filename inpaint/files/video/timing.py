"""Times that start at zero and only go forward, whatever clock a recording had."""

from fractions import Fraction
from typing import Any

from inpaint.files.video import av

# Seconds. A broadcast's or a disc's clock may be reset; a shorter step forward is lost packets, and must stay a gap.
_BACK, _FORWARD = -0.1, 60
_LAG = 2  # seconds, at most, by which one stream is stored behind another


class Clock:
    """Moves the packets of every stream alike, so that they stay in step."""

    def __init__(self, container: Any) -> None:
        self.start = Fraction(max(container.start_time or 0, 0), av.time_base)  # seconds, on the source's clock
        self._shift = -self.start
        self._may_jump = bool(container.format.flags & av.format.Flags.ts_discont.value)
        self._expected: dict[int, Fraction] = {}  # by stream
        self._lagging: dict[int, Fraction] = {}  # the shifts of streams that have not yet come to the last reset
        self._reset = Fraction(0)  # the time of that reset

    def correct(self, packet: Any) -> None:
        """Put a packet's times on the new clock."""
        unit, stream = packet.time_base, packet.stream
        if not unit:
            return
        shift = self._shift
        if self._may_jump and packet.dts is not None and stream.type in ("audio", "video"):
            shift = self._follow_resets(stream.index, packet.dts * unit)
            self._expected[stream.index] = (packet.dts + (packet.duration or 0)) * unit + shift
        if ticks := round(shift / unit):
            packet.pts, packet.dts = (None if each is None else each + ticks for each in (packet.pts, packet.dts))

    def _follow_resets(self, stream: int, stated: Fraction) -> Fraction:
        """Returns the shift for a stream's next packet. One from before a reset may come after another stream's."""
        time = stated + self._shift
        expected = self._expected.get(stream, time)
        old = self._lagging.pop(stream, None)
        if old is not None and abs(stated + old - expected) < -_BACK and expected < self._reset + _LAG:
            self._lagging[stream] = old
            return old
        # One stream may pause while another goes on.
        if time - expected < _BACK or time - max(self._expected.values(), default=time) > _FORWARD:
            if old is None:
                self._lagging, self._reset = dict.fromkeys(self._expected.keys() - {stream}, self._shift), expected
            self._shift += expected - time
        return self._shift


class FrameTimes:
    """Each decoded frame's time, in its stream's units. It is always later than the one before."""

    def __init__(self, step: int, has_shown_times: bool) -> None:
        self._step, self._has_shown_times = step, has_shown_times
        self.first_decoded: int | None = None  # the time of the stream's first packet
        self._delay: int | None = None
        self._last: int | None = None
        self._last_stated: int | None = None

    def restart(self) -> None:
        """Call this after a seek."""
        self._last = self._last_stated = None

    def time_of(self, frame: Any) -> int:
        """AVI stores only when each frame is decoded, and so do files that were copied from it."""
        if frame.pts is not None and self._last_stated is not None and frame.pts < self._last_stated:
            self._has_shown_times = False
        self._last_stated = frame.pts
        time = frame.pts if self._has_shown_times else None
        if time is None and frame.dts is not None:
            if self._delay is None:  # a decoder holds some frames back, to put them in order
                expected = self.first_decoded or 0 if self._last is None else self._last + self._step
                self._delay = frame.dts - expected
            time = frame.dts - self._delay
        if self._last is not None and (time is None or time <= self._last):
            time = self._last + (self._step if time is None else 1)
        self._last = time or 0
        return self._last
