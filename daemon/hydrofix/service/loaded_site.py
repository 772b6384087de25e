"""One version of the site, and the work that belongs to it."""

import weakref
from typing import NamedTuple

from hydrofix.formats.site import Site
from hydrofix.pipeline import Observation, Pipeline


class LoadedSite:
    """Its pipeline is closed once a reload has replaced it and its last window has left the queue."""

    def __init__(self, site: Site, pipeline: Pipeline) -> None:
        self.site = site
        self.pipeline = pipeline
        weakref.finalize(self, pipeline.close)


class Job(NamedTuple):
    """A window, the site that it was cut for, and when its last message arrived."""

    window: Observation
    loaded: LoadedSite
    arrived_s: float
