"""Measured traffic: single arrivals, or counts per interval."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _options, _tables
from ._results import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

Kind = TypeVar("Kind", bound="Measured")


class Measured:
    """What traces and counts have in common. Both can be pickled."""

    _inner: _native.Traffic

    @classmethod
    def _of(cls: type[Kind], inner: _native.Traffic) -> Kind:
        measured = object.__new__(cls)
        measured._inner = inner
        return measured

    def __getstate__(self) -> tuple[bytes, bytes | None, int]:
        return self._inner.snapshot()

    def __setstate__(self, state: tuple[bytes, bytes | None, int]) -> None:
        self._inner = _native.Traffic.restore(*state)

    @property
    def arrivals(self) -> int | None:
        """Their number; None if only bytes were measured."""
        return self._inner.arrivals()

    @property
    def duration(self) -> float:
        """The seconds covered."""
        return self._inner.duration()

    @property
    def start(self) -> np.datetime64:
        """The first stamp, in UTC. Times without a date count from 1970."""
        return np.datetime64(self._inner.start_nanos(), "ns")

    @property
    def read_as(self) -> str:
        """The format and the columns that were used."""
        return self._inner.read_as()

    @property
    def warnings(self) -> list[str]:
        """What was odd in it."""
        return self._inner.warnings()

    def __repr__(self) -> str:
        amount = "bytes" if self.arrivals is None else f"{self.arrivals:,} arrivals"
        source = ": ".join(filter(None, [self._inner.name(), self.read_as]))
        return f"<{type(self).__name__} of {amount} in {self.duration:.6g} s, from {source}>"


class Trace(Measured):
    """Single arrivals, from `read`, `Trace.from_times` or `Model.sample`. Each array is a copy."""

    def __init__(self) -> None:
        raise TypeError("make a trace with trafficfit.read or Trace.from_times")

    @classmethod
    def from_times(
        cls,
        times: ArrayLike,
        sizes: ArrayLike | None = None,
        durations: ArrayLike | None = None,
        *,
        time_unit: str = "s",
        duration_unit: str = "s",
        name: str = "the arrays",
        **options: Unpack[_options.ArrayOptions],
    ) -> Trace:
        """Arrivals from arrays or columns, which are sorted and checked as a file's would be.

        Args:
            times: When each arrived: datetime64, timedelta64, or numbers in `time_unit`.
            sizes: The bytes of each, or its tokens with `size_unit="tokens"`.
            durations: For how long each held a server: timedelta64, or numbers in `duration_unit`.
            time_unit: ns, us, ms, s, min, h or days; likewise `duration_unit`.
            name: What messages and reports call it.
        """
        unknown = options.keys() - _options.ArrayOptions.__annotations__.keys()
        if unknown:
            raise TypeError(f"there is no option {min(unknown)} for arrays")
        inner = _native.Traffic.from_times(
            name,
            _arrays.times(times, "times", time_unit),
            None if sizes is None else _arrays.numbers(sizes, "sizes"),
            None if durations is None else _arrays.times(durations, "durations", duration_unit, kinds="m"),
            *_options.split(options),
        )
        warn(inner.warnings(), depth=1)
        return cls._of(inner)

    def __len__(self) -> int:
        return self.arrivals or 0

    def _nanos(self) -> NDArray[np.int64]:
        return np.asarray(self._inner.times_nanos())

    @property
    def times(self) -> NDArray[np.float64]:
        """Seconds from the first arrival."""
        return self._nanos() / 1e9

    @property
    def stamps(self) -> NDArray[np.datetime64]:
        """Each arrival's own stamp, to the nanosecond."""
        return (self._nanos() + self._inner.start_nanos()).view("datetime64[ns]")

    @property
    def gaps(self) -> NDArray[np.float64]:
        """Seconds between successive arrivals."""
        return np.diff(self._nanos()) / 1e9

    @property
    def sizes(self) -> NDArray[np.int64] | None:
        """Bytes or tokens, if they were measured."""
        return _signed(self._inner.sizes())

    @property
    def durations(self) -> NDArray[np.float64] | None:
        """Seconds, if they were measured."""
        nanos = self._inner.durations_nanos()
        return None if nanos is None else nanos / 1e9


class Counts(Measured):
    """Arrivals per interval, as monitoring gives them."""

    def __init__(
        self,
        values: ArrayLike | None,
        slot: _options.Duration,
        sizes: ArrayLike | None = None,
        *,
        start: datetime.datetime | np.datetime64 | str | None = None,
        name: str = "the counts",
    ) -> None:
        """Counts from an array or a column.

        Args:
            values: The arrivals in each interval, as whole numbers; None if only bytes were measured.
            slot: The length of an interval: seconds, a timedelta, or a text such as "5min".
            sizes: The bytes in each interval.
            start: When the first interval began.
            name: What messages and reports call it.
        """
        first = 0
        if start is not None:
            stamps, unit = _arrays.times(np.array([_arrays.moment(start)]), "start", "s")
            first = _options.whole("start, in nanoseconds,", int(stamps[0]) * unit, 1 - 2**62, 2**63 - 1)
        self._inner = _native.Traffic.from_counts(
            name,
            None if values is None else _arrays.numbers(values, "values"),
            None if sizes is None else _arrays.numbers(sizes, "sizes"),
            _options.text_of(slot),
            first,
        )

    @property
    def slot(self) -> float:
        """The seconds per interval."""
        return self._inner.slot() or 0.0

    @property
    def values(self) -> NDArray[np.int64] | None:
        """The arrivals in each interval; None if only bytes were measured."""
        return _signed(self._inner.counts())

    @property
    def sizes(self) -> NDArray[np.int64] | None:
        """The bytes in each interval, if they were measured."""
        return _signed(self._inner.totals())


def _signed(array: NDArray[np.uint32] | NDArray[np.uint64] | None) -> NDArray[np.int64] | None:
    """Unsigned numbers would wrap in a user's sums and differences."""
    return None if array is None else array.astype(np.int64)


def read(path: _tables.Table, *more: _tables.Table, **options: Unpack[_options.ReadOptions]) -> Trace | Counts:
    """Reads a capture, a log, a table or a monitoring export. Several files form one trace.

    A pandas DataFrame is read as a table with its columns, and with its index if that has times or a name.

    The format and the columns are found from the content; `read_as` says how. The options are those under "Reading" in
    `traffic stats --help`, such as `port=443` or `time_column="ts"`, with `from_` for `--from`.
    `dscp="EF,AF41"` or `dscp=True` splits a capture into classes.

    Raises:
        OSError: A file cannot be opened.
        ValueError: Its content is at fault, or is unclear. The message names the option that settles it.
    """
    inner = _native.Traffic.read([_tables.source(table) for table in (path, *more)], *_options.split(options))
    warn(inner.warnings(), depth=1)
    return Trace._of(inner) if inner.slot() is None else Counts._of(inner)
