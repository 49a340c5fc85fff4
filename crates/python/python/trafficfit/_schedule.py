"""A schedule, and the files that people apply."""

from __future__ import annotations

import io
import json
import pathlib
from os import PathLike
from typing import Any

from . import _native
from ._results import Record, Result, framed, warn


class Schedule(Result):
    """The size of a pool for each step of the week or of the day. A notebook shows its page, which is `html`.

    Each record of `schedule` has an `offset` in seconds from Monday 00:00 or from midnight, and the `servers` from then
    on. It is None where a warning says why there is no recommendation.
    """

    schedule: list[Record] | None
    period: float
    time_zone: str | None
    server_hours: float | None
    saving: float | None
    is_fixed: bool
    confidence: float | None
    autoscaler: Any
    strategies: list[Record]
    fixed: Any

    def __init__(self, schedule: _native.Schedule) -> None:
        super().__init__(schedule.answer)
        self.html = schedule.html()
        self._inner = schedule

    def keda(self, name: str | None = None) -> str:
        """A KEDA ScaledObject with cron triggers, as YAML. `name` is the Deployment's."""
        text, doubts = self._inner.keda(name)
        warn(doubts, depth=1)
        return text

    def aws(self, name: str | None = None) -> dict[str, Any]:
        """The keywords of boto3's `batch_put_scheduled_update_group_action`. `name` is the Auto Scaling group's."""
        text, doubts = self._inner.aws(name)
        warn(doubts, depth=1)
        keywords: dict[str, Any] = json.loads(text)
        return keywords

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each step, which `queue` takes as a `schedule`."""
        import pandas as pd

        return pd.read_csv(io.StringIO(self._inner.csv()))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the page as .html, the steps as .csv, all keys as .json, or KEDA's object as .yaml."""
        path = pathlib.Path(path)
        match path.suffix.lower():
            case ".html" | ".htm":
                text = self.html
            case ".csv":
                text = self._inner.csv()
            case ".json":
                text = json.dumps(self._fields)
            case ".yaml" | ".yml":
                text = self.keda()
            case _:
                raise ValueError(f"{path.name} does not say what to write; end it in .html, .csv, .json or .yaml")
        path.write_text(text, encoding="utf-8")

    def _repr_html_(self) -> str:
        return framed(self.html, "Schedule")
