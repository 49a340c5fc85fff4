"""Times handing 10 million arrivals to the package, beside one replay of them."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import trafficfit

ARRIVALS = 10_000_000
RUNS = 31


def seconds_of(work: Callable[[], object]) -> float:
    """The result is freed after its run has been timed."""
    start = time.perf_counter()
    result = work()
    taken = time.perf_counter() - start
    del result
    return taken


def main() -> None:
    warnings.simplefilter("ignore", trafficfit.TrafficWarning)
    generator = np.random.default_rng(1)
    seconds = np.cumsum(generator.exponential(1e-3, ARRIVALS))
    dates = np.datetime64("2024-01-01", "ns") + (seconds * 1e9).astype("timedelta64[ns]")
    lengths = generator.choice([64, 576, 1500], ARRIVALS)
    print("| Arrays | Passing | One replay | Ratio |\n|---|---|---|---|")
    for name, times, sizes in [
        ("Seconds", seconds, None),
        ("`datetime64`", dates, None),
        ("Seconds and sizes", seconds, lengths),
    ]:
        passing = partial(trafficfit.Trace.from_times, times, sizes)
        replay = partial(
            trafficfit.queue, passing(), utilization=0.8, buffer=100, service=None if sizes is None else "size"
        )
        # In turns, so that both meet the same disturbances.
        runs = [(seconds_of(passing), seconds_of(replay)) for _ in range(RUNS)]
        ours, one_replay = np.median(runs, axis=0)
        print(f"| {name} | {1e3 * ours:.0f} ms | {1e3 * one_replay:.0f} ms | {ours / one_replay:.2f} |")


if __name__ == "__main__":
    main()
