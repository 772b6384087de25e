"""How many processor cores this process may use."""

import os


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_threads() -> int:
    """For work that nobody asked to share out. OMP_NUM_THREADS caps it, as batch schedulers expect."""
    cap = os.environ.get("OMP_NUM_THREADS", "")
    return min(usable_cores(), int(cap)) if cap.isdigit() else usable_cores()
