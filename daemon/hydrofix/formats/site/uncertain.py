"""The site file's `[uncertain]` table."""

import logging

from hydrofix.errors import InputError
from hydrofix.formats.site.document import SiteDocument
from hydrofix.inversion.calibration import Uncertain
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.inversion.parameters.parameter import Setup
from hydrofix.ocean.hydrophones import Hydrophones, Tolerances

log = logging.getLogger(__name__)


def build_uncertain(document: SiteDocument, charted: Setup) -> Uncertain | None:
    bounds = {key: bound for key, bound in _bounds(document).items() if key in PARAMETERS}
    for key, bound in bounds.items():
        try:
            if bound:
                PARAMETERS[key].check(bound, charted)
        except InputError as error:
            raise document.mistake(f"uncertain.{key}", str(error)) from error
    return Uncertain(bounds) if any(bounds.values()) else None


def exact_keys(document: SiteDocument) -> frozenset[str]:
    return frozenset(key for key, bound in _bounds(document).items() if not bound)


def build_tolerances(document: SiteDocument) -> Tolerances:
    return Tolerances(*(_bounds(document).get(key) for key in Tolerances._fields))


def warn_of_unused_bounds(document: SiteDocument, hydrophones: Hydrophones, *, has_windows: bool) -> None:
    """A stated error that no sigma allows for must not pass in silence."""
    stated = [key for key, bound in _bounds(document).items() if bound]
    if not has_windows:
        unused = [key for key in stated if key not in Tolerances._fields]
        mend = "events allow only for position_m, clock_s and sound_speed_m_s: put the error into those"
    elif document.tables.events is None and not hydrophones.groups:
        unused = [key for key in stated if key in ("position_m", "clock_s")]
        mend = "tones need phase to hold across the array: where it does not, add groups to [array]"
    else:
        return
    for key in unused:
        log.warning("%s: uncertain.%s is not used, since %s", document.path, key, mend)


def _bounds(document: SiteDocument) -> dict[str, float]:
    return document.tables.uncertain.given() if document.tables.uncertain else {}
