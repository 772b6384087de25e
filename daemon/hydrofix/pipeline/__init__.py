"""Window in, estimate out: the one path that the daemon, `locate` and a cluster all take."""

from hydrofix.pipeline.steps import Outcome, Pipeline

__all__ = ["Outcome", "Pipeline"]
