import numpy as np
import pytest
import soundfile

from hydrofix.archive import overview
from hydrofix.archive.reading import ArchiveReader
from hydrofix.features.spectrogram import ROWS
from hydrofix.formats.site.loader import load_site
from tests.support.small_site import write_small_site


@pytest.mark.parametrize("most_columns", [1200, 50])
def test_each_files_tone_lies_at_its_time_and_level_with_a_gap_between(tmp_path, monkeypatch, most_columns):
    monkeypatch.setattr(overview, "_MOST_COLUMNS", most_columns)
    site = load_site(write_small_site(tmp_path, array="ignore_channels = [0]"))
    paths = [tmp_path / f"20240101T00{minute:02}00Z.wav" for minute in (0, 2)]
    for path, tone_hz in zip(paths, (60, 140), strict=True):
        samples = np.random.default_rng(0).normal(0, 1e-4, (60_000, 6))
        samples[:, 1] += 0.1 * np.sin(2 * np.pi * tone_hz * np.arange(60_000) / 1000)
        soundfile.write(path, samples, 1000, "FLOAT")
    seen = overview.Overview(site)
    for chunk in ArchiveReader(site, pytest.fail).chunks(paths):
        seen.add(chunk)
    channel, start_ns, end_ns, (_, top_hz, *_), levels_db = seen.spectrogram()
    assert (channel, start_ns) == (1, 1_704_067_200 * 10**9)
    assert 25 < len(levels_db) <= most_columns
    for time_s, tone_hz in ((1, 60), (55, 60), (90, None), (125, 140), (179, 140)):
        column = levels_db[int(len(levels_db) * time_s * 1e9 / (end_ns - start_ns))]
        if tone_hz is None:
            assert np.isnan(column).all()
        else:
            assert column.argmax() * top_hz / ROWS == pytest.approx(tone_hz, abs=top_hz / ROWS)
            assert (10 ** (column / 10)).sum() * top_hz / ROWS == pytest.approx(0.1**2 / 2, rel=0.02)
