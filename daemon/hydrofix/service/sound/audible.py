"""One channel of a clip, as a browser can play it and an ear can hear it."""

import io
from pathlib import Path

import numpy as np

from hydrofix.errors import InputError

_RATE_HZ = 24_000
# What a laptop's loudspeaker and an adult's ear have in common.
_AUDIBLE_HZ = (150.0, 10_000.0)
_SHIFTED_LOW_HZ = 500.0
_PEAK = 0.7


def shift_hz(band_hz: tuple[float, float]) -> float:
    """How far a band must be moved to be heard: 0 if any of it can be as it is."""
    is_audible = band_hz[1] >= _AUDIBLE_HZ[0] and band_hz[0] <= _AUDIBLE_HZ[1]
    return 0.0 if is_audible else _SHIFTED_LOW_HZ - band_hz[0]


def audible_wav(path: Path, channel: int, band_hz: tuple[float, float]) -> bytes:
    """Made loud and, if need be, heterodyned as a pinger receiver does it, which keeps the rhythm."""
    import soundfile

    with soundfile.SoundFile(path) as clip:
        if channel >= clip.channels:
            raise InputError(f"channel is {channel}: this clip has 0 to {clip.channels - 1}")
        blocks = [block[:, channel].copy() for block in clip.blocks(2**14, dtype="float32", always_2d=True)]
        duration_s = clip.frames / clip.samplerate
    spectrum = np.fft.rfft(np.nan_to_num(np.concatenate(blocks), posinf=0, neginf=0))
    length = round(duration_s * _RATE_HZ)
    shift = round(shift_hz(band_hz) * duration_s)
    bins = np.arange(max(1, 1 - shift), min(len(spectrum), length // 2 - shift))
    if shift < 0:
        bins = bins[bins <= (band_hz[1] + _SHIFTED_LOW_HZ) * duration_s]
    moved = np.zeros(length // 2 + 1, complex)
    moved[bins + shift] = spectrum[bins]
    trace = np.fft.irfft(moved, length)
    content = io.BytesIO()
    soundfile.write(content, trace * _PEAK / (np.abs(trace).max() or 1), _RATE_HZ, "PCM_16", format="WAV")
    return content.getvalue()
