"""A recording as the messages that a live sender would have made of it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from hydrofix.formats.recordings import Recording, SampledRecording, SpectraRecording
from hydrofix.formats.site import Site
from hydrofix_sim.messages import FRAME_S, Sound, frame_length, frames_of, spectra_of, window_hop_s


def replayed(recording: Recording, site: Site) -> Iterator[Sound]:
    """Its own values at its own times, which are those that `hydrofix locate` gives it."""
    if isinstance(recording, SpectraRecording):
        start_ns = recording.start_ns or 0
        return spectra_of(recording.windows(), recording.tones_hz, start_ns, window_hop_s(site.signal))
    return _frames(recording)


def _frames(recording: SampledRecording) -> Iterator[Sound]:
    """The stretches of a duty cycle keep their own times, but are played with no pause between them."""
    rate_hz, seqs, played_s = recording.sample_rate_hz, count(), 0.0
    length = frame_length(FRAME_S, rate_hz, recording.channel_count)
    for stretch in recording.stretches():
        for from_s, to_s, frame in frames_of(stretch.blocks(length), rate_hz, stretch.start_ns or 0):
            yield Sound(played_s + from_s, played_s + to_s, replace(frame, seq=next(seqs)))
        played_s += stretch.length / rate_hz
