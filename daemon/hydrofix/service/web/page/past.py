"""A span of the history, thinned to what a page can draw."""

import math
from typing import Any

import numpy as np

from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.service.history import Selection
from hydrofix.stream.messages import NS_PER_S

# About one for each pixel across a chart.
MOST_FIXES = 600
_PLACE = ("range_m", "depth_m", "bearing_deg", "x_m", "y_m")


def describe_past(before: Selection, until_ns: int | None, span_s: int) -> dict[str, Any]:
    """The last `span_s` of the estimates `before` a time, which by default is just after the last of them.

    Those with a source are thinned apart from the rest, so that one whale in a quiet day still shows.
    """
    if until_ns is None:
        until_ns = int(before.starts_ns[-1]) + NS_PER_S if len(before) else 0
    first = int(before.starts_ns.searchsorted(max(until_ns - span_s * NS_PER_S, -(2**63))))
    chosen = []
    for is_of_class in (before.has_source[first:], ~before.has_source[first:]):
        rows = first + np.flatnonzero(is_of_class)
        chosen.append(rows[:: -max(math.ceil(len(rows) / MOST_FIXES), 1)])
    return {
        "until_s": until_ns / 1e9,
        "earlier_s": int(before.starts_ns[first - 1]) / 1e9 if first else None,
        "count": len(before) - first,
        "fixes": [describe_fix(each) for each in before.part(np.sort(np.concatenate(chosen))).messages()],
    }


def describe_fix(message: Message) -> dict[str, Any]:
    """Estimates of the first release have no `run_id`, `kind` or `heard`."""
    return {
        "run_id": message.get("run_id", ""),
        "seq": message["seq"],
        "kind": message.get("kind", "window"),
        "start_s": message["start_ns"] / 1e9,
        "end_s": message["end_ns"] / 1e9,
        "status": message["status"],
        "heard": message.get("heard", False),
        "sources": [
            {
                **_place(source),
                "track_id": source["track_id"],
                "track": _place(source["track"]),
                "sigma": _place(source["sigma"]),
                "reliable": not doubts_of(source),
            }
            for source in message["sources"]
        ],
    }


def _place(values: Message) -> dict[str, float | None]:
    return {key: None if (value := values.get(key)) is None else round(value, 2) for key in _PLACE}
