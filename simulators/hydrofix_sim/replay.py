"""A recording as the messages that a live sender would have made of it."""

from collections.abc import Iterator

from hydrofix.errors import InputError
from hydrofix.formats.recordings import Recording, SpectraRecording
from hydrofix.formats.site import Site
from hydrofix.stream.builder import WindowBuilder
from hydrofix.stream.faults import RefusedError
from hydrofix_sim.messages import FRAME_S, Sound, frame_length, frames_of, spectra_of, window_hop_s


def require_suits(recording: Recording, site: Site) -> None:
    """Refuses here what the daemon would refuse message by message."""
    if recording.channel_count != len(site.hydrophones):
        raise InputError(
            f"{recording.path}: it has {recording.channel_count} channels, and [array] in {site.path} has "
            f"{len(site.hydrophones)}: give the site file of this recording"
        )
    first = next(replayed(recording, site), None)
    if first is None:
        raise InputError(f"{recording.path}: it holds no samples: check that it was copied whole")
    try:
        WindowBuilder(site.signal, site.wiring).add(first.message)
    except RefusedError as error:
        raise InputError(f"{recording.path} does not suit {site.path}: {error}") from None


def replayed(recording: Recording, site: Site) -> Iterator[Sound]:
    """Its own values at its own times, which are those that `hydrofix locate` gives it."""
    start_ns = recording.start_ns or 0
    if isinstance(recording, SpectraRecording):
        return spectra_of(recording.windows(), recording.tones_hz, start_ns, window_hop_s(site.signal))
    length = frame_length(FRAME_S, recording.sample_rate_hz, recording.channel_count)
    return frames_of(recording.blocks(length), recording.sample_rate_hz, start_ns)
