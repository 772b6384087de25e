"""What to listen for."""

from dataclasses import dataclass

from hydrofix.stream.messages import NS_PER_S

# How far apart windows are taken to be where neither they nor the site say.
ASSUMED_HOP_S = 1.0


@dataclass(frozen=True)
class Signal:
    """Tones and timing. A band stands for its multiples of 1 / `snapshot_s`, which `tones_hz` lists.

    A site that only gets spectra has no timing. If it also names a band, `tones_hz` is empty, and the
    tones are those of the first spectra that lie inside `band_hz`.
    """

    tones_hz: tuple[float, ...]
    band_hz: tuple[float, float] | None = None
    window_s: float | None = None
    snapshot_s: float | None = None
    hop_s: float | None = None

    @property
    def assumed_hop_ns(self) -> int:
        """How far apart to put windows of spectra that carry no time."""
        return round((self.hop_s or ASSUMED_HOP_S) * NS_PER_S)
