"""Live matched-field location of underwater sound sources.

The names in `__all__` are the whole public API. Each is imported when first used, to start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrofix.errors import InputError as InputError
    from hydrofix.formats.estimate import Estimate as Estimate
    from hydrofix.formats.site.loader import load_site as load_site
    from hydrofix.formats.toolbox.env_file import read_env as read_env
    from hydrofix.ocean.bathymetry import Transect as Transect
    from hydrofix.ocean.environment import Inclusion as Inclusion
    from hydrofix.ocean.environment import Ocean as Ocean
    from hydrofix.ocean.environment import Profile as Profile
    from hydrofix.ocean.media import HalfSpace as HalfSpace
    from hydrofix.ocean.media import Layer as Layer
    from hydrofix.pipeline.estimator import Estimator as Estimator
    from hydrofix.propagation.green import Green as Green
    from hydrofix.propagation.modes.solver import solve_modes as solve_modes

_MODULE_OF = {
    "Estimate": "formats.estimate",
    "Estimator": "pipeline.estimator",
    "Green": "propagation.green",
    "HalfSpace": "ocean.media",
    "Inclusion": "ocean.environment",
    "InputError": "errors",
    "Layer": "ocean.media",
    "Ocean": "ocean.environment",
    "Profile": "ocean.environment",
    "Transect": "ocean.bathymetry",
    "load_site": "formats.site.loader",
    "read_env": "formats.toolbox.env_file",
    "solve_modes": "propagation.modes.solver",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'hydrofix' has no attribute {name!r}")
    return getattr(import_module(f"hydrofix.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
