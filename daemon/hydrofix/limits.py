"""Upper bounds on what a site or a feed may ask for, set well above real use."""

from hydrofix.errors import InputError

MAX_CHANNELS = 1024
MAX_SENDERS = 256
MAX_TONES = 2048
MAX_MODES = 10_000
MAX_SOURCES = 16
MAX_CUTOFF_LEVELS = 12
MAX_SAMPLE_RATE_HZ = 1_000_000.0
MAX_WINDOW_S = 600.0
MAX_FRAME_S = 3600.0
MAX_MESSAGE_BYTES = 64 * 2**20
MAX_SNAPSHOT_BYTES = 2**30
MAX_WAITING_BYTES = 256 * 2**20
MAX_TABLE_BYTES = 4 * 2**30
# The matrix between this many cells and panels takes 1 GB.
MAX_INCLUSION_ELEMENTS = 8000


def require_table_fits(size_bytes: float) -> None:
    """Refuse a table before it is allocated."""
    if size_bytes > MAX_TABLE_BYTES:
        raise InputError(
            f"the tables would need {size_bytes / 2**30:.1f} GiB, and the limit is "
            f"{MAX_TABLE_BYTES / 2**30:.0f} GiB: shrink the [search] region, or use fewer or lower tones"
        )
