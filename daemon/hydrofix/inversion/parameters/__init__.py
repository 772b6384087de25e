"""What may be uncertain about a site. A new parameter is one file here, and one line in `PARAMETERS`."""

from pkgutil import resolve_name

from hydrofix.inversion.parameters.parameter import Parameter

# As "file:Class", in the order in which they are applied.
_NAMES = (
    "thermocline:Thermocline",
    "sound_speed:SoundSpeed",
    "water_depth:WaterDepth",
    "array_depth:ArrayDepth",
    "sediment_speed:SedimentSpeed",
    "tilt:Tilt",
)
PARAMETERS: dict[str, Parameter] = {
    kind.key: kind() for kind in (resolve_name(f"{__name__}.{name}") for name in _NAMES)
}
METRICS = {key: name for parameter in PARAMETERS.values() for key, name in parameter.metrics.items()}
