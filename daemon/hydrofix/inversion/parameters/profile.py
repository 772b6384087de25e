"""What the parameters of the sound-speed profile share: how a fitted profile is written into a site file."""

from collections.abc import Sequence

from hydrofix.inversion.parameters.parameter import DECIMALS, Offsets, Setup, Toml


def write_profile(ocean: Toml, offset_key: str, offsets: Offsets, fitted: Setup) -> None:
    """As depths and speeds, or as offsets where the speeds are not in the file's own water layers."""
    if "env_file" in ocean or "profiles" in ocean:
        given = ocean.get(offset_key, (0, 0))
        ocean[offset_key] = [round(sum(each), DECIMALS) for each in zip(given, offsets, strict=True)]
        return
    for key in ("thermocline_offsets_m", "sound_speed_offsets_m_s"):
        ocean.pop(key, None)
    for table, layer in zip(ocean["water"], fitted.ocean.water, strict=True):
        depths_m = layer.profile[0].tolist()
        if depths_m[0] < 0:  # it rose through the surface
            depths_m = [0.0, *(depth_m for depth_m in depths_m if depth_m > 0)]
        speeds_m_s = layer.speed_at(depths_m) * layer.refractive_index
        table["speed_m_s"] = _lines(list(zip(depths_m, speeds_m_s, strict=True)))
        table.pop("salinity_psu", None)  # It was for the cast that these speeds replace.
        if layer is not fitted.ocean.water[-1]:
            table["bottom_m"] = round(layer.bottom_m, DECIMALS)


def _lines(pairs: Sequence[tuple[float, float]]) -> object:
    import tomlkit

    # Points of a dense cast can come within a millimetre of each other.
    rounded = {round(float(depth_m), DECIMALS): round(float(speed), DECIMALS) for depth_m, speed in pairs}
    return tomlkit.item([list(pair) for pair in rounded.items()]).multiline(True)
