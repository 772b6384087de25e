"""One reader for each maker's text format, chosen by its signature and never by the file's name."""

from hydrofix.formats.casts.makers import aml, archives, kongsberg, mvp, plain, seabird, sippican, valeport
from hydrofix.formats.casts.makers.rows import Maker

# The first that fits is taken, so one whose header may quote another's comes before it.
_MAKERS = (
    *archives.MAKERS,
    *seabird.MAKERS,
    *sippican.MAKERS,
    *kongsberg.MAKERS,
    *aml.MAKERS,
    *valeport.MAKERS,
    *mvp.MAKERS,
    *plain.MAKERS,
)


def maker_of(text: str) -> Maker | None:
    return next((maker for maker in _MAKERS if maker.wrote(text)), None)
