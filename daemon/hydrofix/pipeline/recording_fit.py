"""Calibration on a whole recording, with checks of how the array is wired."""

import heapq
import logging
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.calibrator import doubtfulness, screening_locator, warn_of_doubts
from hydrofix.inversion.fit import fit_calibration
from hydrofix.inversion.trials import LocatedWindow
from hydrofix.inversion.wiring import inverted_channels
from hydrofix.locate.locator import Locator
from hydrofix.pipeline.site_tables import SiteTables, calibration_problem, grouped

logger = logging.getLogger(__name__)

# A fit's errors come from the model rather than from noise, so more windows would only cost time.
_WINDOWS_FITTED = 6
# Reversed channels must fit this much better to be reported: a symmetric array fits both ways.
_REVERSAL_GAIN = 1.1


class _Attempt(NamedTuple):
    calibration: Calibration
    locator: Locator
    power: float
    shows_source: bool


def fit_recording(site: Site, windows: Iterable[SpectraWindow]) -> Calibration | None:
    """Fit the windows that show a source best, and log what looks miswired. None if there is no source."""
    problem, tables_for = calibration_problem(site), SiteTables(site)
    charted = problem.unknowns.unfitted()

    def rank(window: SpectraWindow) -> tuple[bool, float, float]:
        locator = screening_locator(problem, tables_for(window.tones_hz, charted))
        return doubtfulness(locator.locate(window.spectra))

    windows = (grouped(window, site) for window in windows)
    chosen = heapq.nsmallest(_WINDOWS_FITTED, (each for each in windows if not each.shortfall), key=rank)
    if not chosen:
        return None
    tones_hz = chosen[0].tones_hz

    def attempt(spectra: list[Complexes]) -> _Attempt:
        locator = screening_locator(problem, tables_for(tones_hz, charted))
        heard = [LocatedWindow(each, locator.locate(each).best_m) for each in spectra]
        calibration = fit_calibration(problem, tones_hz, heard, charted, locator.tables.noise, afresh=True)
        locator = screening_locator(problem, tables_for(tones_hz, calibration))
        results = [locator.locate(each) for each in spectra]
        shows_source = 2 * sum(bool(result.detections) for result in results) >= len(results)
        return _Attempt(calibration, locator, fmean(result.best_power for result in results), shows_source)

    spectra, channels = [window.spectra for window in chosen], np.arange(len(site.hydrophones))
    if site.hydrophones.groups:
        logger.info(
            "the wiring is not checked where there are groups: calibrate on each group alone for that"
        )
        best = attempt(spectra)
        warn_of_doubts(best.calibration, charted)
        return best.calibration if best.shows_source else None
    best, backward = attempt(spectra), attempt([each[:, :, ::-1] for each in spectra])
    if backward.shows_source and backward.power > _REVERSAL_GAIN * best.power:
        logger.warning(
            "the channel order is probably reversed: the power is %.2f with the last channel first, and "
            "%.2f as listed. Reverse the list in [array], and calibrate again",
            backward.power,
            best.power,
        )
        best, channels = backward, channels[::-1]
    spectra = [each[:, :, channels] for each in spectra]
    inverted = channels[inverted_channels(best.locator, spectra)]
    if len(inverted):  # an inverted channel pulls on the fit
        best = attempt([np.where(np.isin(channels, inverted), -each, each) for each in spectra])
    if not best.shows_source:
        return None
    for channel in sorted(inverted.tolist()):
        mend = "remove it from" if channel in site.invert_channels else "add it to"
        logger.warning("channel %d is probably inverted: %s invert_channels in [array]", channel, mend)
    warn_of_doubts(best.calibration, charted)
    logger.info("fitted on %d windows, with a mean power of %.2f", len(chosen), best.power)
    return best.calibration
