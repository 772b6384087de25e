"""When to fit, on which windows, and whether to believe the result. It follows stream time alone."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from hydrofix.features.window import SpectraWindow
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.candidates import Problem
from hydrofix.inversion.fit import fit_calibration
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.tables import Tables
from hydrofix.locate.settings import Search

logger = logging.getLogger(__name__)

_WINDOWS_PER_FIT = 3
# A fit picks the best of many oceans, so a source must stand out more than usual to vouch for one.
_MAX_FALSE_ALARM_CHANCE = 1e-4
# A wrong ocean can hide a source, so now and then the likeliest windows are fitted though none shows one.
# The windows between such tries double, up to this many.
_MAX_PATIENCE = 4096
# The time to the next fit doubles while the values hold, and is reset when they move.
_MIN_INTERVAL_S, _MAX_INTERVAL_S = 20, 320
# Most fits only climb from the values in use. One in this many looks over all the bounds again.
_FITS_PER_SURVEY = 8

TablesFor = Callable[[tuple[float, ...], Calibration], Tables]


def screening_locator(problem: Problem, tables: Tables) -> Locator:
    """Finds a source only where it is clear enough to calibrate on."""
    return Locator(tables, Search(problem.region, false_alarm_rate=_MAX_FALSE_ALARM_CHANCE))


def warn_of_doubts(fitted: Calibration, before: Calibration) -> None:
    """Of those that are new."""
    for name in fitted.at_bound:
        if name not in before.at_bound:
            logger.warning("the fitted %s sits on its bound: widen it in [uncertain], or mend the site", name)
    if fitted.alternative and not before.alternative:
        logger.warning(
            "another ocean inside [uncertain] fits as well, and puts the source elsewhere: check the site's "
            "values and their bounds, or add tones"
        )


class Calibrator:
    """With `background`, fits run on a thread, and the values in use stand until new tables are warm."""

    def __init__(self, problem: Problem, tables_for: TablesFor, *, background: bool) -> None:
        self.calibration = problem.unknowns.unfitted()
        self._problem, self._tables_for = problem, tables_for
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="calibration") if background else None
        self._running: Future[Calibration | None] | None = None
        self._likeliest: list[tuple[float, SpectraWindow]] = []
        self._screened, self._patience, self._fits = 0, _WINDOWS_PER_FIT, 0
        self._last_fit_ns, self._interval_s = 0, 0

    def observe(self, window: SpectraWindow) -> Calibration:
        """The calibration to locate this window with. A fit that crashed raises here."""
        if self._running and self._running.done():
            running, self._running = self._running, None
            self._adopt(running.result())
        if len(self._problem.unknowns) and not (
            self._running or window.shortfall or self._is_resting(window)
        ):
            self._screen(window)
        return self.calibration

    def close(self) -> None:
        self._problem.cancelled.set()
        if self._thread:
            self._thread.shutdown()

    def _is_resting(self, window: SpectraWindow) -> bool:
        return 0 <= window.start_ns - self._last_fit_ns < self._interval_s * 10**9

    def _screen(self, window: SpectraWindow) -> None:
        self._screened += 1
        kept = [each for each in self._likeliest if each[1].tones_hz == window.tones_hz]
        kept.append((self._false_alarm_chance(window, self.calibration), window))
        self._likeliest = sorted(kept, key=lambda each: each[0])[:_WINDOWS_PER_FIT]
        heard = self._likeliest[-1][0] < _MAX_FALSE_ALARM_CHANCE
        if len(self._likeliest) < _WINDOWS_PER_FIT or not (heard or self._screened >= self._patience):
            return
        windows = sorted((each for _, each in self._likeliest), key=lambda each: each.start_ns)
        fit = partial(self._fit, windows, survey=not heard or self._fits % _FITS_PER_SURVEY == 0)
        self._likeliest, self._screened, self._last_fit_ns = [], 0, window.start_ns
        if self._thread:
            self._running = self._thread.submit(fit)
        else:
            self._adopt(fit())

    def _false_alarm_chance(self, window: SpectraWindow, calibration: Calibration) -> float:
        locator = screening_locator(self._problem, self._tables_for(window.tones_hz, calibration))
        return locator.locate(window.spectra).best_false_alarm_chance

    def _fit(self, windows: list[SpectraWindow], *, survey: bool) -> Calibration | None:
        """None if the best ocean still shows no source. Checking that also warms the new tables."""
        spectra = [window.spectra for window in windows]
        fitted = fit_calibration(self._problem, windows[0].tones_hz, spectra, self.calibration, survey=survey)
        if fitted == self.calibration:
            return self.calibration if self.calibration.settled else None
        if fitted.alternative:
            self._tables_for(windows[0].tones_hz, fitted.alternative)
        chances = [self._false_alarm_chance(window, fitted) for window in windows]
        return fitted if max(chances) < _MAX_FALSE_ALARM_CHANCE else None

    def _adopt(self, fitted: Calibration | None) -> None:
        if fitted is None or fitted == self.calibration:
            self._patience = min(2 * self._patience, _MAX_PATIENCE)
            self._interval_s = min(2 * self._interval_s, _MAX_INTERVAL_S)
            self._fits += fitted is not None
            return
        warn_of_doubts(fitted, self.calibration)
        self.calibration, self._fits = fitted, self._fits + 1
        self._patience, self._interval_s = 4 * _WINDOWS_PER_FIT, _MIN_INTERVAL_S
