"""When to fit, on which windows, and whether to believe the result. It follows stream time alone."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from statistics import median
from typing import NamedTuple

from hydrofix.features.window import SpectraWindow
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.fit import fit_calibration, with_own_error
from hydrofix.inversion.problem import Problem
from hydrofix.inversion.trials import LocatedWindow
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.doubts import GOOD_FIT
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.tables import Tables
from hydrofix.locate.settings import Search

logger = logging.getLogger(__name__)

_WINDOWS_PER_FIT = 3
# A fit picks the best of many oceans, so a source must stand out more than usual to vouch for one.
_MAX_FALSE_ALARM_CHANCE = 1e-4
# A wrong ocean can hide a source, so now and then the likeliest windows are fitted though none is heard.
# The windows between such tries double, up to this many.
_MAX_PATIENCE = 4096
# The time to the next fit doubles while the values hold, and is reset when they move.
_MIN_INTERVAL_S, _MAX_INTERVAL_S = 10, 320
# A rest also ends when this much less of the sound is explained than at the last fit.
_WAKING_LOSS = 0.05
# Most fits only climb from the values in use. One in this many looks over all the bounds again.
_FITS_PER_SURVEY = 16

TablesFor = Callable[[tuple[float, ...], Calibration], Tables]


class _Screened(NamedTuple):
    window: SpectraWindow
    result: WindowResult

    @property
    def located(self) -> LocatedWindow:
        return LocatedWindow(self.window.spectra, self.result.best_m)

    @property
    def explained_share(self) -> float:
        return self.result.detections[0].explained_share if self.result.detections else 0.0


def screening_locator(problem: Problem, tables: Tables) -> Locator:
    """Finds a source only where it is clear enough to calibrate on."""
    return Locator(tables, Search(problem.region, false_alarm_rate=_MAX_FALSE_ALARM_CHANCE))


def doubtfulness(result: WindowResult) -> tuple[bool, float, float]:
    """Windows that are best to calibrate on sort first."""
    return not result.heard, result.best_false_alarm_chance, -result.best_power


def warn_of_doubts(fitted: Calibration, before: Calibration) -> None:
    """Of those that are new."""
    for name in fitted.at_bound:
        if name not in before.at_bound:
            logger.warning("the fitted %s sits on its bound: widen it in [uncertain], or mend the site", name)
    if fitted.is_past_bounds and not before.is_past_bounds:
        logger.warning(
            "an ocean that [uncertain] rules out fits much better, so no position is reliable: check the "
            "site's values, widen their bounds, or add the keys that it lacks"
        )
    elif fitted.alternatives and not before.alternatives:
        logger.warning(
            "another ocean inside [uncertain] fits as well, and puts the source elsewhere: check the site's "
            "values and their bounds, or add tones"
        )


class Calibrator:
    """With `background`, fits run on a thread, and the values in use stand until new tables are warm.

    `resumed` values are used from the first window, and the first fit looks over all the bounds again.
    `users` names those that share it, the last of which closes it.
    """

    def __init__(
        self, problem: Problem, tables_for: TablesFor, *, background: bool, resumed: Calibration | None = None
    ) -> None:
        self.calibration = resumed or problem.unknowns.unfitted()
        self.users: set[int] = set()
        warn_of_doubts(self.calibration, Calibration())
        self._problem, self._tables_for = problem, tables_for
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="calibration") if background else None
        self._running: Future[tuple[Calibration | None, float]] | None = None
        self._likeliest: list[_Screened] = []
        self._screened, self._patience, self._fits = 0, _WINDOWS_PER_FIT, 0
        self._last_fit_ns, self._last_look_ns, self._interval_s = 0, 0, 0
        self._share_at_last_fit, self._was_heard = 1.0, False

    def observe(self, window: SpectraWindow) -> Calibration:
        """The calibration to locate this window with. A fit that crashed raises here."""
        if self._running and self._running.done():
            running, self._running = self._running, None
            self._adopt(*running.result())
        if self._problem.unknowns.any_stated and not (
            self._running or window.shortfall or self._rests(window)
        ):
            self._screen(window)
        return self.calibration

    def close(self) -> None:
        self._problem.cancelled.set()
        if self._thread:
            self._thread.shutdown()

    def _rests(self, window: SpectraWindow) -> bool:
        if not 0 <= window.start_ns - self._last_fit_ns < self._interval_s * 10**9:
            return False
        if window.start_ns - self._last_look_ns >= _MIN_INTERVAL_S * 10**9:
            self._last_look_ns, look = window.start_ns, self._look(window, self.calibration)
            # Before any fit has stood, a clearer sound than the last is worth another try at once.
            change = look.explained_share - self._share_at_last_fit
            if look.result.heard and (-change if self.calibration.settled else change) > _WAKING_LOSS:
                self._interval_s = 0
                return False
        return True

    def _look(self, window: SpectraWindow, calibration: Calibration) -> _Screened:
        locator = screening_locator(self._problem, self._tables_for(window.tones_hz, calibration))
        return _Screened(window, locator.locate(window.spectra))

    def _screen(self, window: SpectraWindow) -> None:
        self._screened += 1
        kept = [each for each in self._likeliest if each.window.tones_hz == window.tones_hz]
        kept.append(self._look(window, self.calibration))
        self._likeliest = sorted(kept, key=lambda each: doubtfulness(each.result))[:_WINDOWS_PER_FIT]
        heard = self._likeliest[-1].result.heard
        if len(self._likeliest) < _WINDOWS_PER_FIT or not (heard or self._screened >= self._patience):
            return
        share = median(each.explained_share for each in self._likeliest)
        has_lost_source = share < min(GOOD_FIT, self._share_at_last_fit - _WAKING_LOSS)
        is_due = not self.calibration.settled or self._fits % _FITS_PER_SURVEY == 0
        afresh = is_due or (has_lost_source and heard)
        fit = partial(self._fit, self._likeliest, share, afresh=afresh)
        self._likeliest, self._screened, self._was_heard = [], 0, heard
        self._last_fit_ns = self._last_look_ns = window.start_ns
        if self._thread:
            self._running = self._thread.submit(fit)
        else:
            self._adopt(*fit())

    def _fit(
        self, screened: list[_Screened], share: float, *, afresh: bool
    ) -> tuple[Calibration | None, float]:
        """The new calibration, or None if it is not to be believed, and the share that is then explained.

        Checking that it shows a source also warms the new tables.
        """
        current, tones_hz = self.calibration, screened[0].window.tones_hz
        heard = [each.located for each in screened]
        noise = self._tables_for(tones_hz, current).noise
        fitted = fit_calibration(self._problem, tones_hz, heard, current, noise, afresh=afresh)
        # A sound that no ocean explains, as from beyond the region, must not spoil one that explained others.
        if not fitted.settled or (
            current.settled and fitted.explained_share < GOOD_FIT <= current.explained_share
        ):
            return None, share
        has_moved = fitted.offsets != current.offsets
        looks = [self._look(each.window, fitted) for each in screened] if has_moved else screened
        if not all(look.result.detections for look in looks):
            return None, share
        if fitted is not current:
            located, tables = [look.located for look in looks], self._tables_for(tones_hz, fitted)
            fitted = with_own_error(self._problem, tones_hz, located, fitted, tables)
        return fitted, median(look.explained_share for look in looks)

    def _adopt(self, fitted: Calibration | None, share: float) -> None:
        self._share_at_last_fit, self._fits = share, self._fits + 1
        if fitted is None or (self.calibration.settled and fitted.offsets == self.calibration.offsets):
            self._patience = min(2 * self._patience, _MAX_PATIENCE)
            # With nothing heard yet, a source must be fitted as soon as it comes.
            self._interval_s = min(
                max(2 * self._interval_s, _MIN_INTERVAL_S * self._was_heard), _MAX_INTERVAL_S
            )
        else:
            self._patience, self._interval_s = 4 * _WINDOWS_PER_FIT, _MIN_INTERVAL_S
        if fitted is not None:
            warn_of_doubts(fitted, self.calibration)
            self.calibration = fitted
