"""Windows from spectra that were made elsewhere. Their values are kept unscaled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrofix.arrays import Complexes, Integers
from hydrofix.features.health import empty_window, judged_window
from hydrofix.features.window import ChannelFault, SpectraWindow
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import NS_PER_S, Spectrum
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring

# Wide enough for a frequency that was stored as float32 or printed with seven digits.
_SAME_TONE = 1e-6


def window_from_spectra(
    spectra: Complexes, tones_hz: Sequence[float], signal: Signal, wiring: Wiring, start_ns: int = 0
) -> SpectraWindow:
    """One window from `spectra[snapshot, tone, channel]` at `tones_hz`, over every channel of the array."""
    if spectra.ndim != 3 or spectra.shape[1:] != (len(tones_hz), wiring.channel_count) or not len(spectra):
        raise RefusedError(
            "malformed",
            f"the spectra have shape {spectra.shape}, and must be [snapshot, tone, channel] with "
            f"{len(tones_hz)} tones and the {wiring.channel_count} channels of the site's [array]",
        )
    channels, sent_hz = tuple(range(wiring.channel_count)), tuple(map(float, tones_hz))
    whole = Spectrum(sender="", seq=0, time_ns=start_ns, channels=channels, tones_hz=sent_hz, spectra=spectra)
    return window_from_parts([whole], replace(signal, tones_hz=tones_in_use(signal, sent_hz)), wiring)


def tones_in_use(signal: Signal, sent_hz: tuple[float, ...]) -> tuple[float, ...]:
    """The site's tones or, if it has only a band, those sent that lie inside it. Some must have been sent."""
    tones_hz = signal.tones_hz
    if not tones_hz and signal.band_hz:
        low_hz, high_hz = signal.band_hz
        tones_hz = tuple(sorted({tone_hz for tone_hz in sent_hz if low_hz <= tone_hz <= high_hz}))
    if tones_hz != sent_hz and not (_rows_of(tones_hz, sent_hz) >= 0).any():
        raise RefusedError(
            "tones", f"none of its tones, {min(sent_hz):g} to {max(sent_hz):g} Hz, is in the site's [signal]"
        )
    return tones_hz


def window_from_parts(parts: Sequence[Spectrum], signal: Signal, wiring: Wiring) -> SpectraWindow:
    """One window from messages for the same time, over the snapshots and tones that they all have."""
    tones_hz, start_ns = signal.tones_hz, min(part.time_ns for part in parts)
    end_ns = start_ns + round((signal.window_s or 0) * NS_PER_S)
    with np.errstate(over="ignore"):
        spectra = _gathered(parts, tones_hz, wiring.channel_count)
    if spectra is None:
        return empty_window(start_ns, end_ns, tones_hz, wiring, "the senders have no tone in common")
    missing = wiring.wanted.difference(*(part.channels for part in parts))
    faults: dict[int, ChannelFault] = dict.fromkeys(missing, "missing")
    return judged_window(start_ns, end_ns, tones_hz, spectra, wiring, faults)


def _gathered(parts: Sequence[Spectrum], tones_hz: tuple[float, ...], channel_count: int) -> Complexes | None:
    first = parts[0]
    if len(parts) == 1 and first.tones_hz == tones_hz and first.channels == tuple(range(channel_count)):
        return first.spectra.astype(np.complex64, order="C")  # the usual case, and much the quickest
    rows = [_rows_of(tones_hz, part.tones_hz) for part in parts]
    shared = np.flatnonzero(np.min(rows, axis=0) >= 0)
    if not len(shared):
        return None
    count = min(len(part.spectra) for part in parts)
    spectra = np.zeros((count, len(tones_hz), channel_count), np.complex64)
    for part, part_rows in zip(parts, rows, strict=True):
        spectra[:, shared[:, None], part.channels] = part.spectra[:count, part_rows[shared]]
    return spectra


def _rows_of(tones_hz: tuple[float, ...], sent_hz: tuple[float, ...]) -> Integers:
    """Where each tone is among those sent, or -1."""
    errors = np.abs(np.array(sent_hz) / np.array(tones_hz)[:, None] - 1)
    return np.where(errors.min(axis=1) <= _SAME_TONE, errors.argmin(axis=1), -1)
