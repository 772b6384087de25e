"""The steady tones in a recording, for a user who must choose some for a site."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydrofix.errors import InputError
from hydrofix.features.steady_sounds import LoudBand, Tone, steady_sounds
from hydrofix.formats.recordings import SampledRecording, list_recordings, open_recording
from hydrofix.formats.site import Site
from hydrofix.formats.site.listening import named_tones_hz
from hydrofix.planning.report import entry

# Long enough to bring out a faint tone, and short enough that a ship's hardly drifts.
_SPAN_S, _MOST_SAMPLES = 60, 2**21
_MOST_CHANNELS, _MOST_TONES, _MOST_BANDS = 9, 16, 3


@dataclass(frozen=True)
class Hearing:
    """`tones` and `bands` have the clearest first."""

    path: Path
    duration_s: float
    tones: list[Tone]
    bands: list[LoudBand]

    @classmethod
    def of(cls, path: Path, sample_rate_hz: float | None) -> "Hearing":
        """From the start of a file, or of a folder's first, on channels spread over the array."""
        recording = open_recording(list_recordings([path])[0], sample_rate_hz)
        if not isinstance(recording, SampledRecording):
            listed = ", ".join(f"{tone_hz:g}" for tone_hz in recording.tones_hz[:_MOST_TONES])
            raise InputError(f"{path}: it holds spectra, whose tones are already chosen: {listed} Hz")
        rate_hz, step = recording.sample_rate_hz, recording.block_length
        length = min(next(recording.stretches()).length, round(_SPAN_S * rate_hz), _MOST_SAMPLES)
        channels = np.unique(np.linspace(0, recording.channel_count - 1, _MOST_CHANNELS).round().astype(int))
        blocks = [recording.read(at, min(step, length - at))[:, channels] for at in range(0, length, step)]
        heard = steady_sounds(np.concatenate(blocks).T, rate_hz) if blocks else None
        if heard is None:
            raise InputError(f"{recording.path}: it is too short to tell tones in: give a longer recording")
        return cls(recording.path, length / rate_hz, *heard)

    def lines(self) -> Iterator[str]:
        where = f"in the first {self.duration_s:.3g} s of {self.path.name}"
        for low_hz, high_hz, excess_db in self.bands[:_MOST_BANDS]:
            yield entry("Heard", f"a band {excess_db:.0f} dB over the background. Under [signal]:")
            yield entry("", f"band_hz = [{low_hz:.1f}, {high_hz:.1f}]") + "\n"
        if not self.tones:
            advice = "For a broad sound, give band_hz under [signal]; for calls or pings, [events]."
            yield entry("Heard", f"no steady tone {where}. {advice}")
            return
        clearest = sorted(self.tones[:_MOST_TONES])
        which = f", of which these are the {len(clearest)} clearest" if self.tones[_MOST_TONES:] else ""
        count = f"{len(self.tones)} steady tone{'s' * (len(self.tones) > 1)}"
        yield entry("Heard", f"{count} {where}{which}")
        yield f"\n{'Tone (Hz)':>18}  Over the background (dB)"
        yield from (f"{tone.frequency_hz:18.1f}  {tone.excess_db:8.0f}" for tone in clearest)
        yield "\n" + entry("", "Leave out any that is the mains or your own ship's. Under [signal]:")
        yield entry("", f"tones_hz = [{', '.join(f'{tone.frequency_hz:.1f}' for tone in clearest)}]")

    def cautions(self, site: Site) -> Iterator[str]:
        """A tone must lie within half a line of the site's own spectra, or it is mostly lost."""
        reach_hz = 0.5 / (site.signal.snapshot_s or 1)
        unheard = [
            f"{tone_hz:g}"
            for tone_hz in named_tones_hz(site)
            if all(abs(tone.frequency_hz - tone_hz) > reach_hz for tone in self.tones)
        ]
        if unheard:
            yield entry("Not heard", f"the site listens at {', '.join(unheard)} Hz, where no tone stands out")
