"""Arrays in and out, and what bad ones raise."""

import datetime
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trafficfit
from trafficfit import Counts, Trace, TrafficWarning

NANOS = np.array([0, 7, 1_000_000_011, 2_500_000_000])
STAMPS = np.datetime64("2024-03-31T00:59:59", "ns") + NANOS.astype("timedelta64[ns]")
UNITS = [("ns", 1), ("us", 10**3), ("s", 10**9), ("days", 86400 * 10**9)]


def test_dates_keep_their_nanoseconds_in_every_container():
    zoned = pd.Series(STAMPS).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    strided, swapped = np.repeat(STAMPS, 2)[::2], STAMPS.astype(">M8[ns]")
    for times in (
        STAMPS,
        pd.Series(STAMPS),
        pd.DatetimeIndex(STAMPS),
        zoned,
        pd.DatetimeIndex(zoned),
        list(zoned),
        strided,
        swapped,
    ):
        assert np.array_equal(Trace.from_times(times).stamps, STAMPS)
    assert np.array_equal(Trace.from_times(STAMPS.view(np.int64), time_unit="ns").stamps, STAMPS)
    for times in (NANOS / 1e9, (NANOS / 1e9).tolist(), NANOS.astype("timedelta64[ns]"), pd.to_timedelta(NANOS)):
        assert np.array_equal(Trace.from_times(times).times, NANOS / 1e9)
    assert Trace.from_times(np.array(["2024-01-01", "2024-01-03"], "datetime64[D]")).duration == 2 * 86400


@pytest.mark.parametrize(("unit", "nanos"), UNITS)
@pytest.mark.filterwarnings("ignore::trafficfit.TrafficWarning")
def test_numbers_go_to_the_nearest_nanosecond_at_every_magnitude(unit, nanos):
    generator = np.random.default_rng(1)
    for bits in range(10, 62):
        values = np.sort(generator.uniform(-1, 1, 20)) * 2.0**bits / nanos
        stamps = Trace.from_times(values, time_unit=unit).stamps.view(np.int64)
        # The float of a day's fraction is itself rounded, to 1/128 ns.
        for stamp, value in zip(stamps, values, strict=True):
            assert abs(int(stamp) - Fraction(value) * nanos) < 0.51


@pytest.mark.parametrize(("unit", "nanos"), UNITS)
@pytest.mark.parametrize("beyond", [2.0**63, -(2.0**63), 1e300, np.inf])
def test_a_number_beyond_the_clock_does_not_wrap(unit, nanos, beyond):
    with pytest.raises(ValueError, match="within 292 years"):
        Trace.from_times([0.0, beyond / nanos], time_unit=unit)


def test_the_first_bad_value_of_a_long_array_is_named():
    times = np.arange(200_000.0)
    times[[70_001, 70_002, 199_999]] = np.nan
    with pytest.raises(ValueError, match=r"times\[70001\] is NaN"):
        Trace.from_times(times)


def test_columns_follow_their_times_when_they_are_sorted():
    frame = pd.DataFrame({"at": [0.5, 0.1, 0.9, 1.7], "bytes": pd.array([2, 1, 3, 4], "Int32"), "ms": [20, 10, 30, 40]})
    with pytest.warns(TrafficWarning, match="out of order") as caught:
        trace = Trace.from_times(frame["at"], frame["bytes"], frame["ms"], duration_unit="ms")
    assert caught[0].filename == __file__
    assert trace.sizes.tolist() == [1, 2, 3, 4] and trace.durations.tolist() == [0.01, 0.02, 0.03, 0.04]
    assert len(Trace.from_times(STAMPS, from_=pd.Timestamp(STAMPS[1]), until=datetime.timedelta(seconds=2))) == 2


def test_arrays_give_what_their_file_gives(fixtures):
    read = trafficfit.read(fixtures / "access.log")
    with pytest.warns(TrafficWarning, match="clock is coarse"):
        passed = Trace.from_times(read.stamps, read.sizes)
    assert trafficfit.queue(passed, utilization=0.7).mean_wait == trafficfit.queue(read, utilization=0.7).mean_wait

    counts = trafficfit.read(fixtures / "counts.txt", values="counts", bin=60)
    again = Counts(pd.Series(counts.values), pd.Timedelta("1min"), start="2024-01-01")
    assert (
        trafficfit.size(again, buffer=20, loss=0.01).service_time
        == trafficfit.size(counts, buffer=20, loss=0.01).service_time
    )
    assert again.start == np.datetime64("2024-01-01") and Counts(None, 300, [9000, 3000]).arrivals is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trace.from_times([]), "0 times"),
        (lambda: Trace.from_times([0, np.nan, 1]), r"times\[1\] is NaN"),
        (lambda: Trace.from_times([0, np.inf]), r"times\[1\] is inf"),
        (lambda: Trace.from_times(np.array(["2024-01-01", "NaT"], "datetime64[ns]")), "NaT"),
        (lambda: Trace.from_times(np.array(["2024", "2999"], "datetime64[s]")), "292 years"),
        (lambda: Trace.from_times([1_700_000_000_000, 1_700_000_000_001]), "check the unit"),
        (lambda: Trace.from_times([-9e9, 9e9]), "292 years"),
        (lambda: Trace.from_times([[0, 1], [2, 3]]), "one dimension"),
        (lambda: Trace.from_times(["a", "b"]), "must be numbers"),
        (lambda: Trace.from_times(np.ma.array([0, 1, 2], mask=[0, 1, 0])), "masked"),
        (lambda: Trace.from_times([0, 1], sizes=[1]), "2 times but 1 sizes"),
        (lambda: Trace.from_times([0, 1], sizes=[1, -1]), r"sizes\[1\] is -1"),
        (lambda: Trace.from_times([0, 1], sizes=[1.5, 2]), "whole number"),
        (lambda: Trace.from_times([0, 1], sizes=[2**32, 2]), "whole number"),
        (lambda: Trace.from_times([0, 1], sizes=pd.array([1, None], "Int64")), "sizes"),
        (lambda: Trace.from_times([0, 1], durations=[1, -1]), r"durations\[1\]"),
        (lambda: Trace.from_times([0, 1], durations=STAMPS[:2]), "must be numbers"),
        (lambda: Counts([1, 2.5], 1), r"values\[1\]"),
        (lambda: Counts([1, 2], 0), "slot"),
        (lambda: Counts([], 1), "."),
        (lambda: Counts([2**62] * 8, 1), "."),
        (lambda: trafficfit.hurst([1, 2, np.nan] * 500), "."),
        (lambda: trafficfit.fit(Trace.from_times([5.0])), "."),
        (lambda: trafficfit.size(Trace.from_times([0, 1, 3]), buffer=5), "loss=, wait="),
        (lambda: trafficfit.size(Trace.from_times([0, 1, 3]), buffer="much", loss=0.1), "64kB"),
        (lambda: trafficfit.queue(Trace.from_times([0, 1, 3]), utilization=0.5, seed=-1), "seed"),
        (lambda: trafficfit.Model.from_matrices([[-1]], [[2]]), "sums to"),
    ],
)
def test_bad_input_is_a_value_error_that_names_it(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_files_and_options_raise_what_python_would(tmp_path, fixtures):
    with pytest.raises(FileNotFoundError, match=r"none\.csv: no such file"):
        trafficfit.read(tmp_path / "none.csv")
    with pytest.raises(OSError, match="folder"):
        trafficfit.read(tmp_path)
    (tmp_path / "bad.csv").write_text("time\n0\n1\n2.5\n --oops-here\n4\n")
    with pytest.raises(ValueError, match=r'line 5: "--oops-here".*skip_bad_lines='):
        trafficfit.read(tmp_path / "bad.csv")
    with pytest.raises(ValueError, match=r'values="counts" \(with bin= for'):
        trafficfit.read(fixtures / "counts.txt")
    with pytest.raises(TypeError, match="no option bufer; try buffer"):
        trafficfit.size(trafficfit.read(fixtures / "gaps.txt"), bufer=5, loss=0.1)


def test_spans_held_as_objects_keep_their_units():
    spans = np.array([np.timedelta64(250, "ms"), np.timedelta64(2, "s"), np.timedelta64(1500, "us")], dtype=object)
    trace = Trace.from_times(np.array(list(STAMPS[:3]), dtype=object), durations=spans)
    assert list(trace.stamps) == list(STAMPS[:3])
    assert list(trace.durations) == pytest.approx([0.25, 2, 0.0015])
    with pytest.raises(ValueError, match="mixes"):
        Trace.from_times([0, 1], durations=np.array([3, np.timedelta64(2, "ms")], dtype=object))


@pytest.mark.filterwarnings("ignore::trafficfit.TrafficWarning")
def test_pickled_traffic_gives_the_same_answers():
    cases = Path(__file__).parents[3] / "fixtures/cases/readings"
    for name in ("s3_access.log", "daily_averages.csv", "azure_network_in.json"):
        read = trafficfit.read(cases / name, seed=7)
        copy = pickle.loads(pickle.dumps(read))
        assert type(copy) is type(read)
        assert (copy.start, copy.warnings) == (read.start, read.warnings)
        assert trafficfit.stats(copy).to_dict() == trafficfit.stats(read).to_dict()
        queues = [trafficfit.queue(traffic, utilization=0.8, buffer=5).to_dict() for traffic in (copy, read)]
        assert queues[0] == queues[1]


def test_rows_are_picked_by_a_pattern_and_a_condition():
    log = Path(__file__).parents[3] / "fixtures/cases/readings/rails.log"
    pattern = r"\[(?<time>\S+) .*: \[\w+\] (?<step>\w+)"
    assert len(trafficfit.read(log, pattern=pattern, where="step=Started")) == 64
