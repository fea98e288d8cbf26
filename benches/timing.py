"""Calls that are compared take turns, and each keeps its median time, so a busy machine slows them alike."""

import time

import numpy as np


def typical_times(calls, rounds):
    """The median seconds of each call."""
    times = np.empty((rounds, len(calls)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times, axis=0)


def row(*cells):
    """Prints one row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)
