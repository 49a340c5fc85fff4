"""One function for each command. `traffic COMMAND --help` describes its options."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native, _options, _tables
from ._fleet import Fleet
from ._model import Model
from ._results import Advice, Fit, Microbursts, Prediction, Report, Result, TrafficWarning, warn
from ._schedule import Schedule
from ._traffic import Counts, Measured, Trace, read

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Many series: in a file or a frame, in several, or each under its name.
Many = _tables.Table | Sequence[_tables.Table] | Mapping[str, Trace | Counts]
Subject = Trace | Counts | Model
# The classes of one link, in their order. A dictionary gives them names.
Classes = Sequence[Subject] | Mapping[str, Subject]
# What lends its bursts to a series: arrivals, a model, or the file of either.
Sample = Trace | Model | str | PathLike[str]


def _traffic(given: object) -> _native.Traffic:
    if isinstance(given, Model):
        raise ValueError("this is a model, where measured traffic is needed; sample a trace from it")
    if not isinstance(given, Measured):
        raise TypeError(f"expected a Trace or Counts, not {type(given).__name__}; use read or Trace.from_times")
    return given._inner


def _model(given: object) -> _native.Model:
    if not isinstance(given, Model):
        raise TypeError(f"expected a Model, not {type(given).__name__}; use fit(...).model or Model.load")
    return given._inner


def _subject(given: object) -> _native.Traffic | _native.Model:
    return given._inner if isinstance(given, Model) else _traffic(given)


def _sample(given: Sample) -> _native.Traffic | _native.Model:
    if not isinstance(given, str | PathLike):
        return _subject(given)
    try:
        with warnings.catch_warnings():
            # The result repeats them.
            warnings.simplefilter("ignore", TrafficWarning)
            return read(given)._inner
    except ValueError as error:
        if getattr(error, "code", None) != "is_a_model":
            raise
    return Model.load(given)._inner


def _filled(series: object, sample: Sample | None, general: tuple[int, int]) -> _native.Traffic:
    return _traffic(series) if sample is None else _native.with_bursts(_traffic(series), _sample(sample), general)


def _inputs(
    given: object, sample: Sample | None, general: tuple[int, int]
) -> list[tuple[str, _native.Traffic | _native.Model]]:
    """The one subject, or each class of a mix, with its name."""
    if not isinstance(given, Mapping | list | tuple):
        inner = _subject(given) if sample is None else _filled(given, sample, general)
        return [(inner.name() if isinstance(inner, _native.Traffic) else "the model", inner)]
    if sample is not None:
        raise ValueError("bursts_from fills one series, and a mix has several inputs")
    if isinstance(given, Mapping):
        return [(str(name), _subject(own)) for name, own in given.items()]
    return [
        (own._inner.name() if isinstance(own, Measured) else f"model {number}", _subject(own))
        for number, own in enumerate(given, 1)
    ]


def _warned(answer: _native.Answer, given: object) -> _native.Answer:
    """Those of reading have been given already."""
    known = given.warnings if isinstance(given, Measured) else []
    warn((message for message in answer.warnings if message not in known), depth=2)
    return answer


def _fitted(answer: _native.Answer) -> Model:
    assert answer.model is not None
    return Model._of(answer.model)


def stats(subject: Trace | Counts | Model, **options: Unpack[_options.StatsOptions]) -> Result:
    """Statistics of gaps, counts and sizes: `arrivals`, `rate`, `gap_scv`, `gap_correlations` and more."""
    return Result(_warned(_native.stats(_subject(subject), *_options.split(options)), subject))


def hurst(subject: Trace | Counts | ArrayLike, **options: Unpack[_options.HurstOptions]) -> Result:
    """Estimates the Hurst parameter of traffic, or of any series of numbers.

    Each of its `estimates` has a `method`, `h`, `ci_low` and `ci_high`.
    """
    if isinstance(subject, Measured | Model):
        answer = _native.hurst(_traffic(subject), *_options.split(options))
    else:
        series = _arrays.numbers(subject, "the series").astype(np.float64)
        answer = _native.hurst_of_series(series, *_options.split(options))
    return Result(_warned(answer, subject))


def fit(traffic: Trace | Counts, *, init: Model | None = None, **options: Unpack[_options.FitOptions]) -> Fit:
    """Fits a model, and measures how well it predicts the traffic's queue.

    By default it is the smallest that does so about as well as the best. `model="map"` names a family,
    `continuous=True` asks for one with D0 and D1, and `init` is a model for EM to go on from.
    `durations=True` fits a log's durations, for `service_model`.
    """
    start = None if init is None else _model(init)
    answer = _warned(_native.fit(_traffic(traffic), start, *_options.split(options)), traffic)
    return Fit(answer, _fitted(answer))


def queue(
    subject: Subject | Classes,
    *,
    bursts_from: Sample | None = None,
    schedule: Schedule | _tables.Table | None = None,
    service_model: Model | None = None,
    distributions: bool = False,
    departures: bool = False,
    **options: Unpack[_options.QueueOptions],
) -> Prediction:
    """Loss and delay in a FIFO queue, such as with `link_rate="100Mbps", buffer=250`.

    The speed is `utilization`, `service_time` or `link_rate`. Lists of speeds or buffers give a table in `rows`.
    A pool changes its size with `autoscale=0.6`, or by a `schedule`: a result, a file or a frame.
    A list or a dictionary of inputs is the `classes` of one link, with `mix=[30, 10]` times their users.
    Service times may be the gaps of a `service_model`. `distributions=True` adds `length_distribution` and
    `wait_distribution`, and `departures=True` the trace that leaves.
    """
    keywords, general = _options.split(options)
    inputs = _inputs(subject, bursts_from, general)
    service = None if service_model is None else _model(service_model)
    answer = _native.queue(inputs, _plan(schedule), service, (distributions, departures), keywords, general)
    prediction = Prediction(_warned(answer, subject))
    if answer.traffic is not None:
        prediction.departures = Trace._of(answer.traffic)
    return prediction


def _plan(given: Schedule | _tables.Table | None) -> str | PathLike[str] | tuple[str, str] | None:
    if isinstance(given, Schedule):
        return "the schedule", json.dumps(given.to_dict())
    return None if given is None else _tables.source(given, "the schedule")


def _each(
    many: Many, options: Mapping[str, object], capacities: _tables.Table | None, sample: Sample | None
) -> _native.Fleet:
    named = [(str(name), _traffic(own)) for name, own in many.items()] if isinstance(many, Mapping) else []
    tables = [] if isinstance(many, Mapping) else many if isinstance(many, list | tuple) else [many]
    if not named and not tables:
        raise ValueError("there is no series to size")
    return _native.size_each(
        [_tables.source(table) for table in tables],
        named,
        None if capacities is None else _tables.source(capacities, "the capacities"),
        None if sample is None else _sample(sample),
        *_options.split(options),
    )


@overload
def size(
    subject: Subject | Classes | _tables.Frame,
    *,
    each: Literal[False] | None = None,
    service_model: Model | None = None,
    bursts_from: Sample | None = None,
    **options: Unpack[_options.SizeOptions],
) -> Advice: ...


@overload
def size(
    subject: Many,
    *,
    each: Literal[True] | str,
    capacities: _tables.Table | None = None,
    bursts_from: Sample | None = None,
    **options: Unpack[_options.EachOptions],
) -> Fleet: ...


def size(  # type: ignore[misc]
    subject: Any,
    *,
    each: bool | str | None = None,
    service_model: Model | None = None,
    capacities: _tables.Table | None = None,
    bursts_from: Sample | None = None,
    **options: Unpack[_options.SizeOptions],
) -> Advice | Fleet:
    """The least link, buffer or pool that meets a target, and for measured traffic the one to buy.

    The target is `loss`, `wait_p99`, or `wait` or `response` with `percentile`. What is left out of the system is
    sized, unless `find` names it. `growth=2` sizes for twice the users. `bursts_from` fills counts with
    the bursts of a short trace or of a model. `autoscale=True` also finds an autoscaler's target utilisation.
    With classes, as in `queue`, a target may be a dictionary such as `wait_p99={"call": "20ms"}`.

    With `each=True`, or `each="service"` for the values of that column, it sizes every series of a file, a DataFrame
    or a dictionary, and takes the options of `read` too. `capacities` is a file or a frame of what each one has.
    """
    if each is not None and each is not False:
        if service_model is not None:
            raise ValueError("service_model is for one trace or model, and each sizes many series")
        fleet = Fleet(_each(subject, {**options, "each": each}, capacities, bursts_from))
        warn(fleet.warnings, depth=1)
        return fleet
    if capacities is not None:
        raise ValueError("capacities says what each of many series has; add each=True")
    if isinstance(subject, _tables.Frame):
        subject = read(subject)
    keywords, general = _options.split(options)
    service = None if service_model is None else _model(service_model)
    return Advice(_warned(_native.size(_inputs(subject, bursts_from, general), service, keywords, general), subject))


def schedule(
    traffic: Trace | Counts | _tables.Frame,
    *,
    time_zone: str | None = None,
    bursts_from: Sample | None = None,
    **options: Unpack[_options.ScheduleOptions],
) -> Schedule:
    """The servers or replicas for each step of the week that will meet a target. It takes the options of `size`.

    A step lasts for `every`, an hour by default. Its times are in `time_zone`, such as "Europe/Paris", or else in the
    traffic's own zone.
    """
    subject = read(traffic) if isinstance(traffic, _tables.Frame) else traffic
    keywords, general = _options.split(options)
    found = _native.schedule(_filled(subject, bursts_from, general), time_zone, keywords, general)
    _warned(found.answer, subject)
    return Schedule(found)


def bursts(
    packets: Trace | _tables.Table, *more: _tables.Table, **options: Unpack[_options.BurstOptions]
) -> Microbursts:
    """The worst microbursts at a `link_rate`: when they came, what they lost, and who sent them.

    Files are read as by `read`, with its options, but are not held in memory.
    """
    if not isinstance(packets, Measured):
        sources = [_tables.source(table) for table in (packets, *more)]
        return Microbursts(_warned(_native.bursts(sources, None, *_options.split(options)), packets))
    if more:
        raise ValueError("only files can be joined; give one trace")
    return Microbursts(_warned(_native.bursts([], packets._inner, *_options.split(options)), packets))


def compare(
    traffic: Trace | Counts, *models: Model | Mapping[str, Model], **options: Unpack[_options.General]
) -> Result:
    """The capacity and queue errors of models against traffic, in `models`. A dictionary gives them names."""
    named: list[tuple[str, _native.Model]] = []
    for given in models:
        items = given.items() if isinstance(given, Mapping) else [(f"model {len(named) + 1}", given)]
        named += [(name, _model(model)) for name, model in items]
    if not named:
        raise ValueError("there is no model to compare; give at least one")
    return Result(_warned(_native.compare(_traffic(traffic), named, *_options.split(options)), traffic))


def report(
    traffic: Trace | Counts | Classes,
    *,
    init: Model | None = None,
    bursts_from: Sample | None = None,
    **options: Unpack[_options.ReportOptions],
) -> Report:
    """Fits a model, sizes the system and makes a page of it all. It takes the options of `size` and `fit`."""
    start = None if init is None else _model(init)
    keywords, general = _options.split(options)
    if isinstance(traffic, Model):
        _traffic(traffic)
    answer = _warned(_native.report(_inputs(traffic, bursts_from, general), start, keywords, general), traffic)
    return Report(answer, _fitted(answer))
