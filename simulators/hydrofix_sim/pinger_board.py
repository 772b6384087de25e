"""Estimates beside the truth of a scene with one pinger that lies still."""

import math

from hydrofix.formats.estimate import Message
from hydrofix.stream.messages import NS_PER_S
from hydrofix_sim.event_scene import EventScene

_INTRODUCTION = """\
A flight recorder lies on the seabed at x = {0:g} m, y = {1:g} m, {2:g} m down, among snapping shrimp.
Its pinger is {off_hz:.0f} Hz off its tone. The daemon is told neither that nor the waveform.

              this ping, m                       its track, m
time, s       x       y  depth  error       x       y  depth  error  sigma"""
_AXES = ("x_m", "y_m", "depth_m")
_ENOUGH_PINGS = 12


class PingerBoard:
    def __init__(self, scene: EventScene) -> None:
        self._caller, self._centre_hz = scene.callers[0], scene.band.carrier_hz
        self._pings = 0
        self._latest: Message | None = None

    @property
    def has_shown_enough(self) -> bool:
        return self._pings >= _ENOUGH_PINGS

    def introduction(self) -> str:
        off_hz = abs(self._caller.waveform.centre_hz - self._centre_hz)
        return _INTRODUCTION.format(*self._caller.mover.start_m, off_hz=off_hz)

    def row(self, estimate: Message, start_ns: int) -> str:
        time_s = (estimate["start_ns"] - start_ns) / NS_PER_S
        if not estimate["sources"]:
            return f"{time_s:7.1f}  {estimate['reason'] or 'no ping'}"
        source = estimate["sources"][0]
        if source["reliable"]:
            self._pings, self._latest = self._pings + 1, source["track"]
        places = "".join(
            f"{each['x_m']:8.1f}{each['y_m']:8.1f}{each['depth_m']:7.1f}{self._error_m(each):7.1f}"
            for each in (source, source["track"])
        )
        return f"{time_s:7.1f}{places}{_sigma_m(source['track']):7.2f}  {' '.join(source['doubts'])}".rstrip()

    def summary(self) -> str:
        if (track := self._latest) is None:
            return "\nThe demo ended before a ping was located."
        return (
            f"\n{self._pings} pings. The recorder is at "
            f"{track['latitude_deg']:.6f}, {track['longitude_deg']:.6f}, "
            f"to within {_sigma_m(track):.1f} m. That is {self._error_m(track):.1f} m from the truth."
        )

    def _error_m(self, place: Message) -> float:
        return math.dist([place[key] for key in _AXES], self._caller.mover.start_m)


def _sigma_m(track: Message) -> float:
    return math.hypot(*(track["sigma"][key] for key in _AXES))
