"""A DataFrame is read as the same table in a file would be, so that the two cannot differ."""

from __future__ import annotations

from os import PathLike
from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Frame(Protocol):
    """A DataFrame or a Series of pandas, which this package does not need otherwise."""

    def reset_index(self) -> Any: ...

    def to_csv(self) -> Any: ...


Table = str | PathLike[str] | Frame


def source(table: object, name: str = "the frame") -> str | PathLike[str] | tuple[str, str]:
    """A path, or a frame's text with its name."""
    if isinstance(table, str | PathLike):
        return table
    if not isinstance(table, Frame):
        raise TypeError(f"expected a path or a pandas DataFrame, not {type(table).__name__}")
    return name, _text(table)


def _text(frame: Any) -> str:
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, levels)).strip() for levels in frame.columns], axis="columns")
    if any(name is not None for name in frame.index.names):
        # An index that was set from a column may have left that column in place.
        frame = frame.reset_index(drop=all(name in frame.columns for name in frame.index.names))
    elif frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis("time" if frame.index.dtype.kind in "mMf" else "name").reset_index()
    for name in [name for name, dtype in frame.dtypes.items() if dtype.kind == "m"]:
        frame = frame.copy(deep=False)
        frame[name] = frame[name].dt.total_seconds().map("{:.9f}s".format, na_action="ignore")
    return str(frame.to_csv(index=False, lineterminator="\n"))
