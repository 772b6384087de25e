"""What every uncertain parameter answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, MutableMapping
from typing import Any, ClassVar, NamedTuple

from hydrofix.errors import InputError
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones

Offsets = tuple[float, ...]
Toml = MutableMapping[str, Any]

# Millimetres, and their like for speeds and angles: finer than any fit can tell.
DECIMALS = 3


class Setup(NamedTuple):
    ocean: Ocean
    hydrophones: Hydrophones


class Parameter(ABC):
    key: ClassVar[str]  # under [uncertain], with its unit
    metrics: ClassVar[Mapping[str, str]]  # each key of `report`, and the end of its Prometheus name
    # Whether it moves the seabed, so that modes must be solved anew: the dear part of trying an ocean.
    moves_seabed: ClassVar[bool] = False
    # Whether its offsets are the parts of one vector, whose length the bound limits. If not, it limits each.
    is_vector: ClassVar[bool] = False
    # Offsets, in default errors, that are far outside those and yet not rare at sea.
    surprises: ClassVar[tuple[Offsets, ...]] = ()

    def dimensions(self, charted: Setup) -> int:
        """How many offsets it has at this site."""
        return 1

    @abstractmethod
    def default_error(self, charted: Setup) -> float:
        """The standard deviation that is allowed for where the site says nothing."""

    @abstractmethod
    def check(self, bound: float, charted: Setup) -> None:
        """Raises InputError for a bound that this site cannot take."""

    @abstractmethod
    def apply(self, setup: Setup, offsets: Offsets) -> Setup: ...

    @abstractmethod
    def report(self, setup: Setup) -> dict[str, float | None]:
        """Its values in an estimate's `calibration`."""

    @abstractmethod
    def write(self, document: Toml, offsets: Offsets, fitted: Setup) -> None:
        """Puts the fitted value into a site file's tables."""


def require_below(bound: float, limit: float, meaning: str) -> None:
    if bound >= limit:
        raise InputError(f"it is an error either way, not a value: give less than {limit:g}, {meaning}")


def add_to(table: Toml, key: str, offset: float) -> None:
    """To a number, or to each of a list, keeping the file's comments."""
    given, offset = table.get(key, 0), round(offset, DECIMALS)
    if isinstance(given, list):
        for index, value in enumerate(given):
            given[index] = round(float(value) + offset, 9)
    elif offset:
        table[key] = round(float(given) + offset, 9)
