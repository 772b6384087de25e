"""Live matched-field location of underwater sound sources.

The names in `__all__` are the whole public API. Each is imported when first used, to start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrofix.errors import InputError as InputError
    from hydrofix.formats.env_file import read_env as read_env
    from hydrofix.formats.estimate import Estimate as Estimate
    from hydrofix.formats.site_file import load_site as load_site
    from hydrofix.ocean.environment import HalfSpace as HalfSpace
    from hydrofix.ocean.environment import Inclusion as Inclusion
    from hydrofix.ocean.environment import Layer as Layer
    from hydrofix.ocean.environment import Ocean as Ocean
    from hydrofix.ocean.green import Green as Green
    from hydrofix.ocean.modes import solve_modes as solve_modes
    from hydrofix.pipeline.estimator import Estimator as Estimator

_MODULE_OF = {
    "Estimate": "formats.estimate",
    "Estimator": "pipeline.estimator",
    "Green": "ocean.green",
    "HalfSpace": "ocean.environment",
    "Inclusion": "ocean.environment",
    "InputError": "errors",
    "Layer": "ocean.environment",
    "Ocean": "ocean.environment",
    "load_site": "formats.site_file",
    "read_env": "formats.env_file",
    "solve_modes": "ocean.modes",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'hydrofix' has no attribute {name!r}")
    return getattr(import_module(f"hydrofix.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
