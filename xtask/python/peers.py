"""One peer's side of a benchmark: peers.py WORK INPUT.json prints {"seconds", "answer"}."""

import json
import sys
import time

import numpy as np


def timed(work):
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def em(given):
    from line_solver.lib.kpctoolbox.erchmm import erchmm_emfit

    # iter_max = k runs k - 1 iterations. The difference of two runs leaves out the set-up.
    run = lambda k: erchmm_emfit(np.array(given["gaps"]), [1, 1, 1], iter_max=k, iter_tol=0, verbose=False)
    (short, _), (long, ((d0, d1), _)) = timed(lambda: run(2)), timed(lambda: run(3))
    equations = np.vstack([(d0 + d1).T, np.ones(3)])
    stationary = np.linalg.lstsq(equations, [0, 0, 0, 1], rcond=None)[0]
    return long - short, float(stationary @ d1.sum(axis=1))


def baum_welch(given):
    from hmmlearn.hmm import PoissonHMM

    counts, iterations = np.array(given["counts"]).reshape(-1, 1), given["iterations"]

    def run(implementation):
        model = PoissonHMM(len(given["means"]), n_iter=iterations, tol=-np.inf, init_params="", implementation=implementation)
        model.startprob_, model.transmat_ = np.array(given["initial"]), np.array(given["transitions"])
        model.lambdas_ = np.array(given["means"]).reshape(-1, 1)
        return timed(lambda: model.fit(counts))[0] / iterations, model.score(counts)

    return min(run("scaling"), run("log"))


def whittle(given):
    from whittlehurst import whittle

    series = np.array(given["series"])
    return min(timed(lambda: float(whittle(series))) for _ in range(3))


def queue(given):
    from line_solver.api.qsys.mapg1k import qsys_mapg1k

    service = {"type": "det", "d": given["service_time"]}
    return timed(lambda: float(qsys_mapg1k(given["d0"], given["d1"], service, given["buffer"])["lossProbability"]))


with open(sys.argv[2]) as file:
    seconds, answer = globals()[sys.argv[1]](json.load(file))
print(json.dumps({"seconds": seconds, "answer": answer}))
