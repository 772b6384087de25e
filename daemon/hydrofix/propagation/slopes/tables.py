"""The tables of coupled modes. By reciprocity, one march from each hydrophone fills them."""

from collections.abc import Sequence

import numpy as np

from hydrofix.progress import paced
from hydrofix.propagation.slopes.builder import Builder, first_amplitudes
from hydrofix.propagation.slopes.coupled import Aperture, coupled_modes
from hydrofix.propagation.slopes.fans import Fans
from hydrofix.propagation.slopes.layout import radials_needed, stops_needed
from hydrofix.propagation.slopes.march import Launch, Store, march
from hydrofix.propagation.slopes.places import Span
from hydrofix.propagation.slopes.sums import SlopeTables


def coupled_tables(fans: Fans, tones_hz: Sequence[float], deepest_m: float) -> SlopeTables:
    span, builder = fans.span(), Builder(fans, deepest_m)
    for tone_hz in paced(tones_hz, "the coupled modes", [tone_hz**2 for tone_hz in tones_hz]):
        _add_tone(builder, fans, span, tone_hz)
    return builder.tables()


def _add_tone(builder: Builder, fans: Fans, span: Span, tone_hz: float) -> None:
    aperture = Aperture(fans.ocean, tone_hz, fans.nearest_m, fans.ocean.max_phase_speed_m_s)
    local = coupled_modes(fans.ocean, tone_hz, span, aperture)
    starts = first_amplitudes(fans, local, aperture.taper)

    def launch(station: int, radials: int, steps: int, channels: slice) -> Launch:
        halves_m = np.arange(2 * steps + 1) * local.step_m / 2
        own = starts[None, fans.slots(station)][:, channels]
        return Launch(
            fans.radials(station, radials, halves_m), own, aperture.least_wavenumbers_per_m(halves_m)
        )

    radials, stops = radials_needed(fans, local, launch, tone_hz), stops_needed(fans, local, launch)

    def fill(store: Store) -> None:
        for station in paced(range(store.stations), f"the radials at {tone_hz:g} Hz"):
            every = launch(station, radials, stops.steps[-1], slice(None))
            march(local, every, stops, store, fans.station_starts[station], station)

    # No path is at a node until some range, and by then it may have fewer modes.
    first_stops = np.maximum(stops.steps.searchsorted(span.nearest_m(local.places) / local.step_m) - 1, 0)
    widths = np.maximum.accumulate(stops.kept[::-1])[::-1][first_stops]
    builder.add(local, radials, stops, widths.tolist(), fill)
