"""Times pykrak, inside its own environment. Reads a job as JSON, and prints times and wavenumbers."""

import json
import sys
import time

import numpy as np
from pykrak.pykrak_env import FluidEnv


def main():
    job = json.load(sys.stdin)
    depths, speeds, densities, losses = (list(map(np.array, job[key])) for key in ("z", "c", "rho", "loss"))
    env = FluidEnv(depths, speeds, densities, losses, 0.0, 0.0, 0.0, *job["basement"], "dbpkmhz")

    def solve(tone_hz, range_m):
        # The list must be new each time: pykrak keeps the mesh of its first call in the default one.
        return env.get_modes(tone_hz, Ng_list=[], rmax=range_m, c_low=job["low"], c_high=job["high"])[0]

    results = []
    for range_m in job["ranges_m"]:
        solve(job["tones_hz"][0], range_m)
        seconds = []
        for _ in range(job["repeats"]):
            start = time.process_time()
            wavenumbers = [solve(tone_hz, range_m) for tone_hz in job["tones_hz"]]
            seconds.append(time.process_time() - start)
        results.append(
            {"seconds": min(seconds), "k": [[k.real.tolist(), k.imag.tolist()] for k in wavenumbers]}
        )
    print(json.dumps(results))


if __name__ == "__main__":
    main()
