"""Catches values in the wrong unit, while allowing any fluid that a model might hold."""

# Wide enough for gassy mud and for rock, and far from the same values in km/s and g/cm³.
_SPEEDS_M_S = (100, 20_000)
_SHEAR_SPEEDS_M_S = (10, 10_000)
_DENSITIES_KG_M3 = (100, 25_000)


def checked_speed(speed_m_s: float) -> float:
    return _checked(speed_m_s, _SPEEDS_M_S, "a sound speed", "m/s", "km/s")


def checked_shear_speed(speed_m_s: float) -> float:
    """0 is a fluid's."""
    return speed_m_s and _checked(speed_m_s, _SHEAR_SPEEDS_M_S, "a shear speed", "m/s", "km/s")


def checked_density(density_kg_m3: float) -> float:
    return _checked(density_kg_m3, _DENSITIES_KG_M3, "a density", "kg/m3", "g/cm3")


def _checked(value: float, bounds: tuple[int, int], quantity: str, unit: str, larger_unit: str) -> float:
    low, high = bounds
    if low <= value <= high:
        return value
    if low <= 1000 * value <= high:
        raise ValueError(
            f"{value:g} is too small for {unit}: if it is in {larger_unit}, write {1000 * value:g}"
        )
    raise ValueError(f"{value:g} is not {quantity} in {unit}: give one from {low} to {high}")
