"""Recommends a link, buffer or server pool from measured traffic, and fits small Markov models to it.

    trace = trafficfit.read("uplink.pcapng")
    advice = trafficfit.size(trace, buffer=100, loss=1e-3)
    model = trafficfit.fit(trace).model

Each function takes the options of the `traffic` command of its name as keywords, and returns that command's JSON keys
as attributes. Times are seconds, and rates are per second.
"""

from ._fleet import Fleet
from ._model import Model
from ._native import VERSION
from ._network import departures, superposition
from ._results import Advice, Departures, Fit, Microbursts, Prediction, Record, Report, Result, TrafficWarning
from ._schedule import Schedule
from ._steps import bursts, compare, fit, hurst, queue, report, schedule, size, stats
from ._traffic import Counts, Trace, read

__version__ = VERSION

__all__ = [
    "Advice",
    "Counts",
    "Departures",
    "Fit",
    "Fleet",
    "Microbursts",
    "Model",
    "Prediction",
    "Record",
    "Report",
    "Result",
    "Schedule",
    "Trace",
    "TrafficWarning",
    "bursts",
    "compare",
    "departures",
    "fit",
    "hurst",
    "queue",
    "read",
    "report",
    "schedule",
    "size",
    "stats",
    "superposition",
]
