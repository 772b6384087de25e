"""One line of a benchmark's report, and the printing of many."""

from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    workload: str
    measured: str
    target: str = ""
    met: bool | None = None


def share_row(workload, outcomes, least=None, most=None):
    share, count = np.mean(outcomes), len(outcomes)
    bounds = [f"{word} {bound:.4g}%" for word, bound in (("≥", least), ("≤", most)) if bound is not None]
    met = (least or 0) <= 100 * share <= (100 if most is None else most) if bounds else None
    return Row(workload, f"{int(np.sum(outcomes))} of {count} ({share:.2%})", ", ".join(bounds), met)


def report(parts, chosen):
    """Run the chosen parts, or all of them, and print a Markdown table. Returns the exit status."""
    unknown = set(chosen) - set(parts)
    if unknown:
        raise SystemExit(f"unknown parts {sorted(unknown)}: choose from {list(parts)}")
    print("| Workload | Measured | Target | Met |\n|---|---|---|---|")
    missed = False
    for name in chosen or parts:
        for row in parts[name]():
            verdict = {True: "yes", False: "NO", None: ""}[None if row.met is None else bool(row.met)]
            print(f"| {row.workload} | {row.measured} | {row.target} | {verdict} |", flush=True)
            missed |= verdict == "NO"
    return int(missed)
