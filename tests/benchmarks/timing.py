"""How benchmarks time things: in processor time, which other work on the machine disturbs least."""

import os
import resource
import subprocess
import time
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits


@contextmanager
def one_core():
    """For this process, and those that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        with threadpool_limits(1):
            yield
    finally:
        os.sched_setaffinity(0, cores)


def timed(function, inputs, clock=time.process_time):
    """Seconds for each input, and the results."""
    seconds, results = [], []
    for each in inputs:
        started = clock()
        results.append(function(each))
        seconds.append(clock() - started)
    return np.array(seconds), results


def children_s():
    """The processor time of every child that has ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_command(command):
    """Its processor time, and its lines of output."""
    before_s = children_s()
    output = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, check=True).stdout
    return children_s() - before_s, output.splitlines()
