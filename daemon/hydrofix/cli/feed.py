"""`hydrofix feed`."""

from contextlib import suppress
from enum import StrEnum
from typing import Annotated

import typer

from hydrofix.cli.keys import DaemonKeyOption, SecretKeyOption
from hydrofix.cli.start_option import start_ns


class SampleFormat(StrEnum):
    S16 = "s16"
    S24 = "s24"
    S32 = "s32"
    F32 = "f32"


def feed(
    rate: Annotated[float, typer.Option("--rate", "--sample-rate", metavar="HZ", help="Samples a second.")],
    channels: Annotated[int, typer.Option(min=1, help="How many channels are interleaved.")],
    sample_format: Annotated[
        SampleFormat, typer.Option("--format", help="Little-endian; s24 is packed in three bytes.")
    ] = SampleFormat.S16,
    first_channel: Annotated[int, typer.Option(min=0, help="The array's channel for the first of them.")] = 0,
    endpoint: Annotated[str, typer.Option(help="Bind this, for the daemon.")] = "tcp://127.0.0.1:5555",
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The first sample's time, in ISO 8601.", show_default="now"),
    ] = None,
    gnuradio: Annotated[
        str | None, typer.Option(metavar="ENDPOINT", help="Read a ZMQ PUB sink in place of standard input.")
    ] = None,
    secret_key: SecretKeyOption = None,
    daemon_key: DaemonKeyOption = None,
) -> None:
    """Publish raw samples as frames. They come from standard input (arecord, sox, ffmpeg) or GNU Radio."""
    from hydrofix.formats.pcm import PcmStream
    from hydrofix.service.feed.gnuradio import gnuradio_chunks
    from hydrofix.service.feed.relay import relay, standard_input
    from hydrofix.service.feed.security import client_keys
    from hydrofix.service.feed.sender import Sender

    indices = range(first_channel, first_channel + channels)
    stream = PcmStream(f"feed-{first_channel}", sample_format, rate, indices, start_ns(start))
    chunks = gnuradio_chunks(gnuradio, stream) if gnuradio else standard_input()
    with (
        suppress(KeyboardInterrupt),
        Sender(endpoint, keys=client_keys(secret_key, daemon_key)) as sender,
    ):
        relay(stream.frames(chunks), sender)
