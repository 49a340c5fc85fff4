"""The answers for many series."""

from __future__ import annotations

import json
import pathlib
from os import PathLike
from typing import Any, ClassVar

from . import _native
from ._results import Record, Result, framed

# The columns of the table, each with its type in Spark.
COLUMNS = {
    "name": "string",
    "unit": "string",
    "direction": "string",
    "mean_now": "double",
    "peak_now": "double",
    "need_now": "double",
    "capacity": "double",
    "recommended": "double",
    "buffer": "double",
    "growth": "double",
    "is_lower_bound": "boolean",
    "trend_per_week": "double",
    "runs_out": "date",
    "earliest": "date",
    "already": "boolean",
    "reason": "string",
    "warning_codes": "string",
}


class Fleet(Result):
    """One answer for each series, the most urgent first. A notebook shows its page, which is `html`.

    Each record of `each` has a `name`, and the keys of `size` or else an `error`.
    """

    SPARK_SCHEMA: ClassVar[str] = ", ".join(f"{name} {kind}" for name, kind in COLUMNS.items())
    """That of `to_frame`, for `applyInPandas`."""

    each: list[Record]

    def __init__(self, fleet: _native.Fleet) -> None:
        super().__init__(fleet.answer)
        self.html = fleet.html
        self._csv = fleet.csv
        self._summaries = fleet.summaries

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each series. Its amounts are in `unit`."""
        import pandas as pd

        frame = pd.DataFrame(json.loads(self._summaries), columns=list(COLUMNS))
        dtypes = {"string": "string", "double": "float64", "boolean": "boolean", "date": "datetime64[ns]"}
        return frame.astype({name: dtypes[kind] for name, kind in COLUMNS.items()})

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the page as .html, the table as .csv, or all keys as .json."""
        path = pathlib.Path(path)
        texts = {".html": self.html, ".htm": self.html, ".csv": self._csv, ".json": json.dumps(self._fields)}
        if path.suffix.lower() not in texts:
            raise ValueError(f"{path.name} does not say what to write; end it in .html, .csv or .json")
        path.write_text(texts[path.suffix.lower()], encoding="utf-8")

    def _repr_html_(self) -> str:
        return framed(self.html, "Capacity of each series", sandbox="allow-scripts")
