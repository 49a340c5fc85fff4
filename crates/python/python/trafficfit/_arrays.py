"""Lists, NumPy's arrays and pandas' columns in the few forms that the native half reads."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NANOS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9, "D": 86400 * 10**9}
# The units of plain numbers, as the command line names them.
UNITS = {"ns": "ns", "us": "us", "ms": "ms", "s": "s", "min": "m", "h": "h", "days": "D"}
TIMED = (datetime.datetime, datetime.timedelta, np.datetime64, np.timedelta64)


def _plain(values: Any, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; leave out their rows")
    # A column with a time zone would become objects, one by one.
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = getattr(values, "dt", values).tz_convert(None)
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not {array.ndim}")
    if array.dtype != object or not any(isinstance(value, TIMED) for value in array):
        return array
    if not all(isinstance(value, TIMED) for value in array):
        raise ValueError(f"{name} mixes dates or spans with other values; give all in one form")
    # NumPy brings them to the finest unit among them.
    return np.array([moment(value) for value in array])


def moment(value: Any) -> np.datetime64 | np.timedelta64:
    """A date or a span of Python's or pandas' as NumPy's. A date with a zone becomes UTC."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return value
    if hasattr(value, "to_numpy"):
        converted: np.datetime64 | np.timedelta64 = value.to_numpy()
        return converted
    if isinstance(value, datetime.timedelta):
        return np.timedelta64(value)
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    return np.datetime64(value)


def numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    """Contiguous, and of int64, uint32 or float64."""
    array = _plain(values, name)
    if array.dtype in (np.int64, np.uint32, np.float64):
        return np.require(array, requirements=["C", "A"])
    if array.dtype.kind in "iu" and (array.size == 0 or int(array.max()) < 2**63):
        return array.astype(np.int64)
    if array.dtype.kind in "ufO":
        try:
            return array.astype(np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{name} must be numbers: {error}") from None
    raise ValueError(f"{name} must be numbers, not {array.dtype}; pandas.to_datetime and to_numeric read text")


def times(values: ArrayLike, name: str, unit: str, kinds: str = "mM") -> tuple[NDArray[Any], int]:
    """Numbers, with the nanoseconds in their unit. That is `unit`, unless they are of these NumPy kinds."""
    if unit not in UNITS:
        raise ValueError(f"the unit of {name} must be one of {', '.join(UNITS)}, not {unit!r}")
    array = _plain(values, name)
    if array.dtype.kind not in kinds:
        return numbers(array, name), NANOS[UNITS[unit]]
    own, step = np.datetime_data(array.dtype)
    if own not in NANOS:
        raise ValueError(f"{name} has the unit {own}; convert it to one from days to nanoseconds")
    return np.require(array, array.dtype.newbyteorder("="), ["C", "A"]).view(np.int64), step * NANOS[own]
