"""A recording as the messages that a live sender would have made of it."""

from collections.abc import Iterator

from hydrofix.formats.recordings import Recording, SpectraRecording
from hydrofix.formats.site import Site
from hydrofix_sim.messages import FRAME_S, Sound, frame_length, frames_of, spectra_of, window_hop_s


def replayed(recording: Recording, site: Site) -> Iterator[Sound]:
    """Its own values at its own times, which are those that `hydrofix locate` gives it."""
    start_ns = recording.start_ns or 0
    if isinstance(recording, SpectraRecording):
        return spectra_of(recording.windows(), recording.tones_hz, start_ns, window_hop_s(site.signal))
    length = frame_length(FRAME_S, recording.sample_rate_hz, recording.channel_count)
    return frames_of(recording.blocks(length), recording.sample_rate_hz, start_ns)
