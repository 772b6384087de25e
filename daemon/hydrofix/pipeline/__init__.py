"""Window in, estimate out: the one path that the daemon, `locate` and a cluster all take."""

from hydrofix.pipeline.steps import Observation, Outcome, Pipeline

__all__ = ["Observation", "Outcome", "Pipeline"]
