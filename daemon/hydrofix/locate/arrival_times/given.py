"""Locates from arrival times that were found elsewhere. Any of them may be an echo, or another sound's."""

from collections import Counter
from statistics import median

from hydrofix.features.events.picks import Pick
from hydrofix.features.window import ChannelFault
from hydrofix.locate.arrival_times.placing import Placer
from hydrofix.locate.arrival_times.result import EventResult
from hydrofix.stream.messages import NS_PER_S, Arrivals
from hydrofix.stream.wiring import Wiring

# The times state no error. It is taken as this share of the time that sound takes to cross the array, up to
# the millisecond that tag receivers keep.
_TIMING_SHARE, _MOST_TIMING_S = 0.003, 0.001
_MOST_ANCHORS = 3


def locate_arrivals(placer: Placer, arrivals: Arrivals, wiring: Wiring) -> EventResult:
    network, before = placer.network, placer.points_evaluated
    crossing_s = network.aperture_m / network.speed_m_s
    sigma_s, rate_hz = timing_error_s(crossing_s), 1 / float(2 * network.reaches_s.max())
    start_ns, end_ns = min(arrivals.times_ns), max(arrivals.times_ns)
    given = sorted(set(zip(arrivals.channels, arrivals.times_ns, strict=True)))
    picks, earlier = [], Counter[int]()
    for channel, time_ns in given:
        if channel in wiring.wanted:
            # Of two times on a channel, the later is the likelier to be an echo.
            earlier[channel] += 1
            picks.append(
                Pick(
                    channel, (time_ns - start_ns) / NS_PER_S, sigma_s, rate_hz=rate_hz * earlier[channel] ** 4
                )
            )
    faults: dict[int, ChannelFault] = dict.fromkeys(wiring.ignored, "ignored")
    least, count = placer.least_picks(len(wiring.wanted)), len(earlier)
    if count < least:
        shortfall = f"it was heard on {count} of the channels, and a position needs {least}"
        return EventResult(start_ns, end_ns, (), faults, dict(given), heard=True, shortfall=shortfall)

    # A stray time is most often at either end, so anchors are taken from the middle.
    middle_s = median(pick.time_s for pick in picks)
    options = []
    for anchor in sorted(picks, key=lambda pick: (pick.rate_hz, abs(pick.time_s - middle_s)))[:_MOST_ANCHORS]:
        others = [pick for pick in picks if pick.channel != anchor.channel]
        if solutions := placer.fits(anchor, others, count, blurred=False):
            options.append(placer.placed(solutions, count))
            if options[-1].fit == 1 and options[-1].best.misfits.max() < 2:
                break
    evaluated = placer.points_evaluated - before
    if not options:
        return EventResult(
            start_ns, end_ns, tuple(earlier), faults, dict(given), heard=True, points_evaluated=evaluated
        )
    placed = max(options, key=lambda each: each.best.evidence)
    used = {pick.channel: start_ns + round(pick.time_s * NS_PER_S) for pick in sorted(placed.best.picks)}
    detection = placed.detection(start_ns + round(placed.best.emitted_s * NS_PER_S), count)
    span_ns = min(used.values()), max(used.values())
    return EventResult(*span_ns, tuple(used), faults, used, detection, heard=True, points_evaluated=evaluated)


def timing_error_s(crossing_s: float) -> float:
    return min(_TIMING_SHARE * crossing_s, _MOST_TIMING_S)
