"""An assessment and its trials, as text."""

import itertools
import math
import statistics
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from hydrofix.limits import memory_limit_bytes
from hydrofix.planning.assessment import Assessment
from hydrofix.planning.cautions import cautions
from hydrofix.planning.coverage import axis_names, coverage_lines
from hydrofix.planning.remarks import Remarks
from hydrofix.planning.scattered import bound_sentences
from hydrofix.planning.seabed import seabed_lines
from hydrofix.planning.trials import TOLERANCE, Trial, snapshot_count

_WIDTH, _LABEL_WIDTH = 80, 12


def report_lines(
    assessment: Assessment, trials: Sequence[Trial], snr_db: float, remarks: Remarks
) -> Iterator[str]:
    site = assessment.site
    shape = "in a vertical array" if site.hydrophones.is_vertical else "locating in three dimensions"
    hydrophones = len(site.hydrophones) - len(set(site.ignore_channels))
    water = f"{site.ocean.water_depth_m:g} m of water"
    yield entry("Site", f"{site.name} is valid: {hydrophones} hydrophones {shape}, in {water}")
    yield from (entry("Read", text) for text in remarks.read)
    yield ""
    yield from _tone_lines(assessment)
    yield ""
    yield entry("Tables", f"{assessment.locator.tables.size_bytes / 1e6:.2f} MB of memory")
    most_gib, limit_gib = math.ceil(10 * assessment.memory_bytes / 2**30) / 10, memory_limit_bytes() / 2**30
    yield entry("Memory", f"{most_gib:g} GiB at most with every queue full, of a limit of {limit_gib:g} GiB")
    yield entry("Time", _time(assessment.hop_s, trials))
    yield entry("Resolution", _resolution(assessment))
    if site.search.field == "scattered":
        yield entry("Bound", " ".join(bound_sentences(assessment, snr_db)))
    yield entry("Located", _share(trials, snr_db, snapshot_count(site)))
    yield entry(
        "",
        f"Located means within {TOLERANCE:.0%} of the distance from the array, and "
        f"{TOLERANCE * site.ocean.water_depth_m:.3g} m in depth. The trials assume that the ocean and "
        "the array are exactly as written, and that noise is white: a real sea will do worse.",
    )
    yield ""
    yield from seabed_lines(site, assessment.space)
    yield from coverage_lines(assessment.space, trials)
    yield ""
    warnings = [*remarks.warnings, *cautions(assessment, trials)]
    yield from [entry("Warning", warning) for warning in warnings] or ["No warnings."]


def entry(label: str, text: str) -> str:
    first, rest = label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _tone_lines(assessment: Assessment) -> Iterator[str]:
    """A band's neighbouring tones share a line where nothing else differs."""
    yield f"{'Tone (Hz)':>18}  Modes  Grating lobes"
    in_band = assessment.site.signal.band_hz is not None
    for (modes, aliased, _), run in itertools.groupby(
        assessment.tones, lambda tone: (tone.modes, tone.aliased, in_band or tone.frequency_hz)
    ):
        low, *higher = (f"{tone.frequency_hz:.5g}" for tone in run)
        yield f"{' to '.join([low, *higher[-1:]]):>18}  {modes:>5}  {'yes' if aliased else 'no'}"
    if assessment.tones_assumed:
        yield entry("", f"The sender will choose the band's tones. These {len(assessment.tones)} stand in.")


def _time(hop_s: float | None, trials: Sequence[Trial]) -> str:
    times_s = [trial.search_s for trial in trials]
    usual_s = statistics.median(times_s)
    time = f"{1e3 * usual_s:.1f} ms to search a window (slowest {1e3 * max(times_s):.1f} ms)"
    if hop_s is None:
        return f"{time}; the site sets no hop"
    return f"{time}: {usual_s / hop_s:.2%} of the {hop_s:g} s hop"


def _resolution(assessment: Assessment) -> str:
    widths = []
    for axis, width in assessment.peak_widths.items():
        name, unit = axis_names(assessment.space)[axis]
        widths.append(f"{width:.1f}{unit} in {name}" if math.isfinite(width) else f"{name} not resolved")
    return f"{', '.join(widths)} (the peak's width at half power)"


def _share(trials: Sequence[Trial], snr_db: float, snapshots: int) -> str:
    counts = Counter(trial.verdict for trial in trials)
    return (
        f"{counts['located'] / len(trials):.1%} of {len(trials)} simulated sources at {snr_db:g} dB SNR a "
        f"hydrophone, with {snapshots} snapshot{'s' * (snapshots > 1)} ({counts['misplaced']} misplaced, "
        f"{counts['not detected']} not detected)"
    )
