"""One peer's side of a benchmark: peers.py WORK INPUT.json prints {"seconds", "answer"}."""

import json
import pathlib
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Given = dict[str, Any]
# Seconds, and the answer.
Timing = tuple[float, float]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def em(given: Given) -> Timing:
    from line_solver.lib.kpctoolbox.erchmm import erchmm_emfit

    gaps, passes = np.array(given["gaps"]), given["passes"]
    # iter_max = k makes k - 1 passes, and gives the log-likelihood per gap that the last one found.
    seconds, (_, per_gap) = timed(
        lambda: erchmm_emfit(gaps, given["orders"], iter_max=passes + 1, iter_tol=0, verbose=False)
    )
    return seconds / passes, float(per_gap * len(gaps))


def baum_welch(given: Given) -> Timing:
    from hmmlearn.hmm import PoissonHMM

    counts, iterations = np.array(given["counts"]).reshape(-1, 1), given["iterations"]

    def run(implementation: str) -> Timing:
        states = len(given["means"])
        model = PoissonHMM(states, n_iter=iterations, tol=-np.inf, init_params="", implementation=implementation)
        model.startprob_, model.transmat_ = np.array(given["initial"]), np.array(given["transitions"])
        model.lambdas_ = np.array(given["means"]).reshape(-1, 1)
        return timed(lambda: model.fit(counts))[0] / iterations, model.score(counts)

    return min(run("scaling"), run("log"))


def whittle(given: Given) -> Timing:
    from whittlehurst import whittle

    series = np.array(given["series"])
    return min(timed(lambda: float(whittle(series))) for _ in range(3))


def queue(given: Given) -> Timing:
    from line_solver.api.qsys.mapg1k import qsys_mapg1k

    service = {"type": "det", "d": given["service_time"]}
    return timed(lambda: float(qsys_mapg1k(given["d0"], given["d1"], service, given["buffer"])["lossProbability"]))


def phase_type_service(given: Given) -> Timing:
    from line_solver.api.qsys.map_queues import qsys_mapph1

    d0, d1, s0, s1 = (np.array(given[name]) for name in ("d0", "d1", "s0", "s1"))
    start = s1.sum(axis=0) / s1.sum()
    return min(timed(lambda: float(qsys_mapph1(d0, d1, start, s0).meanWaitingTime)) for _ in range(3))


def correlated_service(given: Given) -> Timing:
    # qsys_mapmap1 takes the service times as independent, so it solves another queue.
    from line_solver.api.mam.qbd import qbd_mapmap1

    d0, d1, s0, s1 = (np.array(given[name]) for name in ("d0", "d1", "s0", "s1"))

    def mean_wait() -> float:
        rate, _, load, levels, ratio = qbd_mapmap1((d0, d1), (s0, s1))[:5]
        # Its own mean stops at 100 levels, and is 6% short here. So its matrix-geometric series is summed.
        beyond = np.linalg.inv(np.eye(len(ratio)) - ratio)
        length = (levels[1] @ beyond @ beyond).sum()
        return float((length - load) / rate)

    return min(timed(mean_wait) for _ in range(3))


work = {
    "em": em,
    "baum_welch": baum_welch,
    "whittle": whittle,
    "queue": queue,
    "ph": phase_type_service,
    "map": correlated_service,
}[sys.argv[1]]
seconds, answer = work(json.loads(pathlib.Path(sys.argv[2]).read_text()))
print(json.dumps({"seconds": seconds, "answer": answer}))
