"""The bound on a scattered-field site's positions, and what each of some changes would make of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.locate.processors import processor_named
from hydrofix.ocean.environment import Inclusion, Ocean
from hydrofix.planning.assessment import Assessment
from hydrofix.planning.bound import PAPERS_NOISE, Sensitivity
from hydrofix.planning.trials import in_use, snapshot_count
from hydrofix.propagation.green import Green

# Each small inclusion gives one number at each tone. With these many, a position is fixed with some to spare.
_ENOUGH_INCLUSIONS, _TONE_RATIOS = 3, (0.6, 1.0, 1.5, 2.1, 3.0)
# A bound under this share of the region's diagonal is not worth the seconds that other set-ups take to try.
_GOOD_SHARE = 0.02


def bound_sentences(assessment: Assessment, snr_db: float) -> Iterator[str]:
    site, tables = assessment.site, assessment.locator.tables
    coherent, snapshots = processor_named(site.search.processor).coherent, snapshot_count(site)
    wavelength_m = site.ocean.shortest_wavelength_m(max(site.signal.tones_hz))
    own = Sensitivity(
        lambda points_m: tables.replicas(points_m)[..., in_use(site).any(axis=0)],
        assessment.space,
        wavelength_m,
    )
    bound_m = own.in_papers_noise_m(coherent=coherent)
    yield (
        f"{_length(bound_m)} with {PAPERS_NOISE:.0%} noise on each value, and "
        f"{_length(own.in_white_noise_m(snr_db, snapshots, coherent=coherent))} in the trials' noise: the "
        "Cramér-Rao bound on a position, as the median over the region. No unbiased locator does better."
    )
    changes = [("four times the snapshots, or 6 dB less noise", bound_m / 2)]
    if not coherent:
        changes += [('"misfit", if amplitude and phase are known', own.in_papers_noise_m(coherent=True))]
    low_m, high_m = assessment.space.bounding_box_m()
    if bound_m > _GOOD_SHARE * np.linalg.norm(np.subtract(high_m, low_m)):
        changes += _other_set_ups(assessment, coherent)
    better = sorted((changed_m, change) for change, changed_m in changes if changed_m < 0.9 * bound_m)
    if better:
        yield (
            "The first would fall to "
            + "; ".join(f"{_length(m)} with {change}" for m, change in better)
            + "."
        )


def _other_set_ups(assessment: Assessment, coherent: bool) -> Iterator[tuple[str, float]]:
    site, space = assessment.site, assessment.space
    receivers_m = np.delete(site.hydrophones.leaning_m(), site.ignore_channels, axis=0)
    tones: dict[str, Sequence[float]] = {"": site.signal.tones_hz}
    if len(site.signal.tones_hz) < len(_TONE_RATIOS):
        middle_hz = float(np.median(site.signal.tones_hz))
        spread_hz = [float(f"{ratio * middle_hz:.3g}") for ratio in _TONE_RATIOS]
        tones[f"tones at {', '.join(f'{tone_hz:g}' for tone_hz in spread_hz)} Hz"] = spread_hz
    oceans = {"": site.ocean}
    # A vertical array is searched along one bearing, where inclusions on others have no place.
    if len(site.ocean.inclusions) < _ENOUGH_INCLUSIONS and not space.vertical:
        copies = _copies(site.ocean.inclusions, *np.array(space.bounding_box_m()))
        corners = " and ".join(f"({each.x_m[0]:g}, {each.y_m[0]:g})" for each in copies)
        oceans[f"the first inclusion repeated from (x, y) = {corners}"] = replace(
            site.ocean, inclusions=(*site.ocean.inclusions, *copies)
        )

    def bound_m(ocean: Ocean, tones_hz: Sequence[float], scattered: bool) -> float:
        def fields(points_m: Reals) -> Complexes:
            greens = (Green(ocean, tone_hz) for tone_hz in tones_hz)
            return np.stack(
                [each.between(points_m, receivers_m, scattered=scattered) for each in greens], axis=1
            )

        try:
            sensitivity = Sensitivity(fields, space, ocean.shortest_wavelength_m(max(tones_hz)))
        except InputError:  # Copies overlap or hold a hydrophone, or a tone is too high for the mesh.
            return math.inf
        return sensitivity.in_papers_noise_m(coherent=coherent)

    for more_tones, tones_hz in tones.items():
        for more_inclusions, ocean in oceans.items():
            if change := ", and ".join(filter(None, (more_tones, more_inclusions))):
                yield change, bound_m(ocean, tones_hz, scattered=True)
    yield 'field = "total"', bound_m(site.ocean, site.signal.tones_hz, scattered=False)


def _copies(inclusions: Sequence[Inclusion], low_m: Reals, high_m: Reals) -> list[Inclusion]:
    """Of the first, at the region's rim, a third of a turn each way about its centre."""
    first, centre_m = inclusions[0], complex(*(low_m + high_m)[:2] / 2)
    corner_m = complex(first.x_m[0], first.y_m[0])
    arm_m = np.linalg.norm((high_m - low_m)[:2]) / 2 * np.exp(1j * np.angle(corner_m - centre_m))
    turns = np.exp(2j * np.pi / 3 * np.array([1, -1]))[: _ENOUGH_INCLUSIONS - len(inclusions)]
    return [
        replace(
            first,
            x_m=(at_m.real, at_m.real + first.x_m[1] - first.x_m[0]),
            y_m=(at_m.imag, at_m.imag + first.y_m[1] - first.y_m[0]),
        )
        for at_m in np.round(centre_m + arm_m * turns).tolist()
    ]


def _length(length_m: float) -> str:
    return f"{float(f'{length_m:.2g}'):g} m" if math.isfinite(length_m) else "no limit"
