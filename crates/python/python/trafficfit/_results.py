"""Results: the keys of the command line's JSON, as attributes."""

from __future__ import annotations

import html
import json
import pathlib
import warnings
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from ._model import Model
    from ._traffic import Trace


class TrafficWarning(UserWarning):
    """A reason to doubt a result, or a choice that was made for you."""


def warn(messages: Iterable[str], depth: int) -> None:
    """`depth` is the number of this package's calls between the user's and this one."""
    for message in messages:
        warnings.warn(message, TrafficWarning, stacklevel=depth + 2)


def framed(page: str, title: str, sandbox: str = "") -> str:
    """In a frame, a page's styles and a notebook's stay apart."""
    rights, style = f'sandbox="{sandbox}"' if sandbox else "sandbox", "width: 100%; height: 56em; border: 0"
    return f'<iframe {rights} title="{title}" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


def _wrapped(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    return [_wrapped(item) for item in value] if isinstance(value, list) else value


class Record:
    """An object of the command line's JSON. Its keys are attributes, and also work in brackets."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    def __getattr__(self, name: str) -> Any:
        fields = self.__dict__.get("_fields", {})
        if name not in fields:
            raise AttributeError(f"there is no {name!r}, only {', '.join(fields)}")
        return _wrapped(fields[name])

    def __getitem__(self, name: str) -> Any:
        return _wrapped(self._fields[name])

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._fields == other._fields

    def __repr__(self) -> str:
        shown = (
            f"{key}={'...' if isinstance(value, dict | list) else repr(value)}" for key, value in self._fields.items()
        )
        return f"Record({', '.join(shown)})"

    def to_dict(self) -> dict[str, Any]:
        """A copy as plain dictionaries and lists, as for `pandas.json_normalize`."""
        fields: dict[str, Any] = json.loads(json.dumps(self._fields))
        return fields


class Result(Record):
    """What a step returns. It prints as the command line's text."""

    warnings: list[str]
    warning_codes: list[str]

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__({**json.loads(answer.json), "warnings": answer.warnings})
        self._text = answer.text

    def __repr__(self) -> str:
        return self._text.rstrip()


class Prediction(Result):
    """Loss and delay in one queue. For lists of speeds or buffers it has `rows`, each with these keys."""

    method: str
    loss: float
    mean_wait: float
    wait_p99: float
    mean_response: float
    response_at_percentile: float
    attempts: float | None
    recovers: bool | None
    abandoned: float | None
    share_within: float | None
    shared_line: Any
    mean_replicas: float
    fell_behind: Any
    classes: list[Record]
    one_fifo: Any
    rows: list[Record]
    length_distribution: list[Record]
    wait_distribution: list[Record]
    departures: Trace


class Departures(Result):
    """What leaves a queue. `truncation_error` is the share of the time for which it is longer than `truncated_at`."""

    states: int
    rate: float
    truncated_at: int
    truncation_error: float

    def __init__(self, answer: _native.Answer, model: Model) -> None:
        super().__init__(answer)
        self.model = model


class Advice(Result):
    """The least system that meets a target. `recommended` is the one to buy, with these keys and its `margin`."""

    service_time: float
    link_rate: float | None
    buffer: int | None
    servers: int
    replicas: int | None
    loss: float
    wait_p99: float
    recommended: Any
    trend: Any
    runs_out: Any
    balancing: Any
    worst_window: Any
    autoscaler: Any
    buffer_bytes: int | None
    burst: int | None
    classes: list[Record]
    one_fifo: Any
    port: Any
    tc: list[str]
    strategies: list[Record]
    directions: list[Record]
    solutions: list[Record]


class Microbursts(Result):
    """The worst `bursts`, each with its `start`, `duration`, `peak_bytes`, `lost`, `frames` and `top` talkers."""

    bursts: list[Record]
    lost: int
    utilization: float


class Fit(Result):
    """A fitted model, and how well it stands in for its trace. The JSON's `model` is `model.family`."""

    states: int
    log_likelihood: float | None
    iterations: int
    stop_reason: str
    capacity_error: Any
    queue_error: Any

    def __init__(self, answer: _native.Answer, model: Model) -> None:
        super().__init__(answer)
        self.model = model


class Report(Result):
    """The recommendation with its evidence. A notebook shows its page, which is `html`."""

    recommendation: str
    recommended: Any
    solutions: list[Record]

    def __init__(self, answer: _native.Answer, model: Model) -> None:
        super().__init__(answer)
        self.model = model
        self.html = answer.html or ""

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the page: one HTML file that loads nothing."""
        pathlib.Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return framed(self.html, "Traffic report")
