"""Other people's forecasts: forecasts.py prophet|mstl INPUT.json prints {"seconds", "upper"}, a list each.

Each case has a `start` and a `slot` in seconds, its `values`, and the number of intervals `ahead`. Its `upper` is the
upper end of the tool's 90% interval for each of those. With `keep`, forecasts are kept for the next run.
"""

import hashlib
import json
import logging
import pathlib
import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

Case = dict[str, Any]
DAY = 86_400
KEPT = pathlib.Path("forecasts")


def prophet(case: Case) -> NDArray[np.float64]:
    """With its defaults, and a yearly cycle as soon as there is a year to take it from."""
    import pandas as pd
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = True
    seen = len(case["values"])
    times = pd.to_datetime(case["start"] + case["slot"] * np.arange(seen + case["ahead"]), unit="s")
    model = Prophet(interval_width=0.9, yearly_seasonality=bool(seen * case["slot"] >= 364 * DAY))
    model.fit(pd.DataFrame({"ds": times[:seen], "y": case["values"]}), seed=1)
    # Its intervals are drawn from NumPy's global generator.
    np.random.seed(1)
    return np.asarray(model.predict(pd.DataFrame({"ds": times[seen:]}))["yhat_upper"], dtype=np.float64)


def mstl(case: Case) -> NDArray[np.float64]:
    """With a daily and a weekly cycle, and its default model of the trend."""
    from statsforecast.models import MSTL

    day = round(DAY / case["slot"])
    forecast = MSTL(season_length=[day, 7 * day]).forecast(np.array(case["values"], float), case["ahead"], level=[90])
    return np.asarray(forecast["hi-90"], dtype=np.float64)


def timed(tool: str, case: Case, keep: bool) -> tuple[float, list[int]]:
    key = [float(case[name]) for name in ("start", "slot", "ahead")] + case["values"]
    kept = KEPT / f"{tool}-{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24]}.json"
    if keep and kept.exists():
        seconds, upper = json.loads(kept.read_text())
        return seconds, upper
    start = time.perf_counter()
    bound = {"prophet": prophet, "mstl": mstl}[tool](case)
    result = time.perf_counter() - start, np.ceil(bound.clip(0, None)).astype(np.int64).tolist()
    if keep:
        KEPT.mkdir(exist_ok=True)
        kept.write_text(json.dumps(result))
    return result


given = json.loads(pathlib.Path(sys.argv[2]).read_text())
results = [timed(sys.argv[1], case, given["keep"]) for case in given["cases"]]
print(json.dumps({"seconds": [result[0] for result in results], "upper": [result[1] for result in results]}))
