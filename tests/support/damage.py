"""Arbitrary bytes, and good files with arbitrary damage, for property tests of parsers."""

import contextlib

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hydrofix.errors import InputError

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)

_TROUBLE = [
    b"",
    b"\0",
    b"\xff\xff\xff\x7f",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"nan",
    b"1e999",
    b"[",
    b"0",
    b" ",
]


@st.composite
def _damaged(draw, content, reach):
    content = bytearray(content)
    for _ in range(draw(st.integers(1, 4))):
        place = draw(st.integers(0, min(reach, len(content))))
        new = draw(st.sampled_from(_TROUBLE) | st.binary(max_size=4))
        content[place : place + draw(st.sampled_from([len(new), len(new), 0, 3, len(content)]))] = new
    return bytes(content)


def arbitrary_or_damaged(content, reach=10_000):
    """Damage falls within the first `reach` bytes."""
    return st.binary(max_size=200) | _damaged(content, reach) | _damaged(content, reach // 4)


def assert_finite_or_refused(read, sample, path):
    @seeded
    @given(arbitrary_or_damaged(sample.encode()))
    def check(content):
        path.write_bytes(content)
        with contextlib.suppress(InputError):
            assert np.isfinite(read(path)).all()

    check()
