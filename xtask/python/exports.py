"""Opens an export as its users would: exports.py WORK INPUT.json prints what the other tool makes of it."""

import json
import pathlib
import sys
import tempfile
from typing import Any

import line_solver
import numpy as np
from line_solver.lib.thirdparty.butools.map.check import CheckMAPRepresentation, CheckMMAPRepresentation


def batch_rate(arrivals: Any) -> float:
    """From the matrices that LINE has loaded. Its own getBatchRates is right only for one state."""
    matrices = [np.asarray(arrivals.D(size)) for size in range(arrivals.max_batch_size + 1)]
    states = len(matrices[0])
    equations = np.vstack([np.sum(matrices, axis=0).T, np.ones(states)])
    stationary = np.linalg.lstsq(equations, np.eye(states + 1)[-1], rcond=None)[0]
    return float(sum(size * stationary @ rates.sum(axis=1) for size, rates in enumerate(matrices)))


def line(text: str) -> dict[str, Any]:
    """The mean rate, and for a MAP the mean wait in the file's own queue."""
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "model.json")
        path.write_text(text)
        model = line_solver.load_model(str(path))
    traffic = model.getClasses()[0]
    arrivals = model.getNodeByName("Source").get_arrival(traffic)
    if isinstance(arrivals, line_solver.BMAP):
        return {"rate": batch_rate(arrivals)}
    service_time = model.getNodeByName("Queue").get_service(traffic).getMean()
    response_time = line_solver.SolverMAM(model).getAvgRespT()[1][0]
    return {"rate": float(arrivals.getRate()), "service_time": service_time, "wait": response_time - service_time}


def butools(text: str) -> dict[str, Any]:
    """Whether BuTools takes the matrices, and their unit of time."""
    names: dict[str, Any] = {}
    exec(text, names)
    marks = [np.matrix(matrix) for name, matrix in names.items() if name.startswith("Dmark")]
    d0, d1 = np.matrix(names["D0"]), np.matrix(names["D1"])
    accepted = CheckMAPRepresentation(d0, d1) and (not marks or CheckMMAPRepresentation([d0, *marks]))
    return {"accepted": bool(accepted), "time_unit": names["time_unit"]}


work = {"line": line, "butools": butools}[sys.argv[1]]
print(json.dumps([work(text) for text in json.loads(pathlib.Path(sys.argv[2]).read_text())]))
