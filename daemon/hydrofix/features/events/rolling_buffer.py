"""The latest stretch of an endless series."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class RollingBuffer:
    """Values `[channel, index, ...]`, where the index counts from the first that was ever added."""

    def __init__(self, channels: int, kept: int, dtype: DTypeLike, *rest: int) -> None:
        self._values = np.zeros((channels, 0, *rest), dtype)
        self._kept = kept
        self._first = self.end = 0

    @property
    def start(self) -> int:
        return max(self.end - self._kept, 0)

    def add(self, values: NDArray[Any]) -> None:
        count = values.shape[1]
        if self.end + count - self._first > self._values.shape[1]:
            held = self.read(self.start, self.end)
            shape = (len(held), 2 * (held.shape[1] + count), *held.shape[2:])
            self._values, self._first = np.zeros(shape, held.dtype), self.start
            self._values[:, : held.shape[1]] = held
        self._values[:, self.end - self._first : self.end + count - self._first] = values
        self.end += count

    def read(self, start: int, end: int) -> NDArray[Any]:
        """Not to be written to. What has not come, or is forgotten, is zero."""
        low, high = max(start, self.start), min(end, self.end)
        if (low, high) == (start, end):
            return self._values[:, start - self._first : end - self._first]
        values = np.zeros((len(self._values), end - start, *self._values.shape[2:]), self._values.dtype)
        if low < high:
            values[:, low - start : high - start] = self.read(low, high)
        return values
