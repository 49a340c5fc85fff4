"""The keywords. They are the planner's options, as the flags are, with the same names, units and limits."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

# A number in the plain unit, or a text with its own, such as "2.5ms", "100Mbps" or "64kB".
Amount = float | str
Duration = float | str | datetime.timedelta | np.timedelta64
Moment = Duration | datetime.datetime | np.datetime64
Column = str | int

MOST_THREADS = 1024


class General(TypedDict, total=False):
    seed: int
    threads: int | None


class ArrayOptions(General, total=False):
    size_unit: Literal["bytes", "tokens"]
    from_: Moment | None
    until: Moment | None
    ties: Literal["batch", "spread", "auto"] | None


class FileOptions(ArrayOptions, total=False):
    values: Literal["times", "gaps", "counts", "bytes", "rates", "counter"]
    value_unit: str
    pattern: str
    where: str | Sequence[str]
    sheet: str
    series: str | Sequence[str]
    bin: Duration
    time_column: Column
    size_column: Column
    count_column: Column
    duration_column: Column
    duration_unit: str
    time_unit: str
    time_zone: str
    date_order: Literal["dmy", "mdy"]
    decimal: Literal["point", "comma"]
    skip_bad_lines: bool
    protocol: str | int
    host: str
    source: str | Sequence[str]
    destination: str | Sequence[str]
    direction: Literal["in", "out"]
    port: int
    interface: str | int
    mtu: int
    overhead: Literal["ethernet"] | int


class ReadOptions(FileOptions, total=False):
    dscp: bool | str | None


class BurstOptions(FileOptions, total=False):
    link_rate: Amount
    buffer: Duration | None
    top: int


class WhatIf(General, total=False):
    growth: float | None
    scale: float | None
    sources: int | None


class StatsOptions(WhatIf, total=False):
    bin: Duration | None
    lags: int


class HurstOptions(General, total=False):
    bin: Duration | None
    method: str | Sequence[str]
    moments: int
    octaves: str


class ModelOptions(General, total=False):
    model: str | None
    states: int | None
    bin: Duration | None
    continuous: bool
    iterations: int | None
    tolerance: float | None
    size_classes: int
    batches: bool
    scales: int
    ratio: int
    exponentials: int
    hurst: float
    longest_block: int
    as_printed: bool


class FitOptions(ModelOptions, total=False):
    no_score: bool
    durations: bool


class LineOptions(General, total=False):
    utilization: float | None
    service_time: Duration | None
    buffer: Duration | None
    no_waiting: bool
    servers: int | None
    service: Literal["exponential"] | None


class SystemOptions(WhatIf, total=False):
    utilization: float | Iterable[float] | None
    service_time: Duration | Iterable[Duration] | None
    link_rate: Amount | Iterable[Amount] | None
    buffer: Duration | Iterable[Duration] | None
    no_waiting: bool
    burst: Amount | None
    priority: bool
    servers: int | None
    replicas: int | None
    balancer: Literal["round-robin", "random", "least-connections"] | None
    spare: int | None
    zones: int | None
    timeout: Duration | None
    retries: int | None
    patience: Duration | None
    service: Literal["deterministic", "exponential", "size", "recorded", "lognormal"] | None
    service_cv: float
    percentile: float
    budget: float
    precision: float


class ScalingOptions(General, total=False):
    autoscale: bool | Amount | None
    start_delay: Duration | None
    min_replicas: int | None
    max_replicas: int | None
    min_servers: int | None
    max_servers: int | None


class MixOptions(General, total=False):
    mix: Iterable[float] | None
    grow: str | int | None


class QueueOptions(SystemOptions, MixOptions, ScalingOptions, total=False):
    method: Literal["exact", "simulate"] | None
    wait: Duration | None


class QuestionOptions(SystemOptions, total=False):
    # A dictionary has a bound for each class that it names, and under None one for all.
    loss: float | Mapping[Any, float] | None
    wait: Duration | Mapping[Any, Duration] | None
    wait_p99: Duration | Mapping[Any, Duration] | None
    response: Duration | Mapping[Any, Duration] | None
    speeds: Amount | Iterable[Amount] | None
    find: Literal["rate", "buffer", "buffer-bytes", "burst", "servers", "replicas", "sources", "growth", "date"] | None
    in_each: Duration | None
    horizon: Duration | None
    confidence: float


class SizeOptions(QuestionOptions, MixOptions, ScalingOptions, total=False):
    pass


class ScheduleOptions(QuestionOptions, ScalingOptions, total=False):
    every: Duration | None


class ReportOptions(QuestionOptions, MixOptions, ModelOptions, total=False):
    pass


class EachOptions(QuestionOptions, FileOptions, total=False):
    pass


def whole(name: str, value: object, least: int, most: int) -> int:
    """The value, if it is a whole number in this range."""
    if not isinstance(value, numbers.Real) or not least <= float(value) <= most or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return min(int(value), most)  # type: ignore[call-overload]


def seed_of(value: object) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def text_of(value: object) -> str:
    """One value, as the command line would take it."""
    # pandas keeps its nanoseconds only in NumPy's types.
    for convert in ("to_datetime64", "to_timedelta64"):
        if hasattr(value, convert):
            value = getattr(value, convert)()
    if isinstance(value, datetime.timedelta):
        value = np.timedelta64(value)
    if isinstance(value, np.timedelta64):
        return f"{value / np.timedelta64(1, 's')}s"
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    return str(value)


def split(options: Mapping[str, object]) -> tuple[list[tuple[str, str | None]], tuple[int, int]]:
    """Each name with each of its values as text, and the seed with the number of threads."""
    given = {name: value for name, value in options.items() if value is not None}
    seed = seed_of(given.pop("seed", 1))
    threads = whole("threads", given.pop("threads"), 1, MOST_THREADS) if "threads" in given else 0
    keywords: list[tuple[str, str | None]] = []
    for name, value in given.items():
        if isinstance(value, bool | np.bool_):
            keywords += [(name, None)] if value else []
        elif isinstance(value, Mapping):
            keywords += [(name, text_of(own) if key is None else f"{key}={text_of(own)}") for key, own in value.items()]
        elif isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
            items = [(name, text_of(item)) for item in value]
            if not items:
                raise ValueError(f"{name} is an empty list")
            keywords += items
        else:
            keywords.append((name, text_of(value)))
    return keywords, (seed, threads)
