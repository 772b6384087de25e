"""Simulated archives, written by the simulator's own command."""

import soundfile
from typer.testing import CliRunner

from hydrofix_sim.cli import app


def simulated_archive(site_path, folder, minutes, *options):
    """One recording of a moving source, cut into a file for each minute."""
    whole = folder / "whole.wav"
    arguments = ["stream", str(site_path), "-o", str(whole), "--duration", str(60 * minutes), *options]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    rate_hz = soundfile.info(whole).samplerate
    paths = []
    for minute, samples in enumerate(soundfile.blocks(whole, 60 * rate_hz)):
        paths.append(folder / f"20240131T{minute // 60:02d}{minute % 60:02d}00Z.wav")
        soundfile.write(paths[-1], samples, rate_hz, "PCM_24")
    return paths
