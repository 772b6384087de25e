"""Why a site may fail to locate, and the mend for each."""

import statistics
from collections.abc import Iterator, Sequence

import numpy as np

from hydrofix.formats.site import Site
from hydrofix.planning.assessment import Assessment, ToneModes
from hydrofix.planning.trials import Trial

# Two modes repeat one pattern along range, and three nearly so.
_FEWEST_MODES = 4
# A smaller share is only the places on the line itself, which are their own images.
_MIRRORED_SHARE = 0.05


def cautions(assessment: Assessment, trials: Sequence[Trial]) -> list[str]:
    return [
        *_of_modes(assessment.tones),
        *_of_layout(assessment),
        *assessment.model_warnings,
        *_of_method(assessment.site),
        *_of_time(assessment.hop_s, trials),
    ]


def _of_modes(tones: list[ToneModes]) -> Iterator[str]:
    if (most := max(tone.modes for tone in tones)) < _FEWEST_MODES:
        yield (
            f"too few modes: no tone has more than {most}, and it takes {_FEWEST_MODES} or more to tell "
            "ranges and depths apart. Use higher tones."
        )


def _of_layout(assessment: Assessment) -> Iterator[str]:
    tones = [tone for tone in assessment.tones if tone.modes]
    if tones and all(tone.aliased for tone in tones):
        yield (
            "spatial aliasing at every tone: the hydrophones are so far apart that sound from different "
            "directions looks alike, which raises false peaks. Space them closer, or add a lower tone."
        )
    if assessment.layout.is_lone_string and assessment.site.hydrophones.over_grid:
        yield (
            "the hydrophones hang in one string, which learns bearing only from the seabed's shape: bearings "
            "with like seabeds stay ambiguous. For range and depth along one line, give a transect_m."
        )
    elif assessment.layout.is_lone_string:
        yield (
            "the hydrophones hang in one string, which cannot tell bearing: every source is ambiguous around "
            "a ring. Give them as depths_m, or add hydrophones away from the string."
        )
    elif (share := assessment.layout.mirrored_share(assessment.space)) > _MIRRORED_SHARE:
        yield (
            f"mirror ambiguity: the hydrophones lie along one line, and {share:.0%} of the region has its "
            "mirror image in the region too. Search one side only, or put a hydrophone off the line."
        )


def _of_method(site: Site) -> Iterator[str]:
    if site.search.field == "scattered" and _scatters_like_a_point(site):
        yield (
            "this scattered-only set-up, like the paper's, can't locate: an inclusion smaller than a "
            "wavelength scatters like a point, so at each tone all hydrophones share one number, which a "
            'whole ring of sources fits. Use several tones, with three inclusions or with field = "total".'
        )
    if site.search.strategy == "cutoff":
        yield 'the "cutoff" strategy can drop the cell that holds the true peak. Use strategy = "multilevel".'


def _scatters_like_a_point(site: Site) -> bool:
    boxes_m = np.array([(box.x_m, box.y_m, box.depth_m) for box in site.ocean.inclusions])
    extent_m = np.ptp(boxes_m, axis=(0, 2)).max()
    wavelength_m = site.ocean.speed_at(boxes_m[:, 2].mean(axis=1)).min() / max(site.signal.tones_hz)
    return bool(extent_m < wavelength_m)


def _of_time(hop_s: float | None, trials: Sequence[Trial]) -> Iterator[str]:
    if hop_s is not None and statistics.median(trial.search_s for trial in trials) > hop_s:
        yield (
            "a window takes longer than the hop, so on this machine the daemon would skip windows. "
            "Lengthen hop_s, shrink the region, or use fewer tones."
        )
