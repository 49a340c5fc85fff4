"""Many series, and DataFrames in and out."""

import pathlib
import re
import sys

import numpy as np
import pandas as pd
import pytest

import trafficfit

POOL = {"service_time": "200ms", "wait_p99": "100ms"}
FLAGS = ["--service-time=200ms", "--wait-p99=100ms"]


@pytest.fixture
def wide(fixtures):
    frame = pd.read_csv(fixtures / "services.csv", index_col="time")
    return frame.set_axis(pd.to_datetime(frame.index, utc=True).rename(None))


@pytest.fixture
def long(wide):
    return wide.rename_axis("time").reset_index().melt("time", var_name="service", value_name="requests")


def test_a_file_gives_the_command_lines_answers_and_its_files(command, fixtures, tmp_path):
    path, servers = fixtures / "services.csv", fixtures / "servers.csv"
    fleet = trafficfit.size(path, each=True, capacities=servers, **POOL)
    theirs = command("size", path, "--each", "--capacities", servers, *FLAGS, "-o", "t.csv", "-o", "p.html")
    assert fleet.to_dict()["each"] == theirs["each"]
    for name in ("t.csv", "p.html"):
        fleet.save(tmp_path / f"ours-{name}")
        assert (tmp_path / f"ours-{name}").read_text() == (tmp_path / name).read_text()
    frame, table = fleet.to_frame(), pd.read_csv(tmp_path / "t.csv", parse_dates=["runs_out"])
    assert list(frame.columns) == list(table.columns)
    assert frame.runs_out.equals(table.runs_out.astype("datetime64[ns]"))
    assert frame.already.tolist() == [True] + [False] * 5


def test_every_shape_of_a_frame_gives_the_same_table(fixtures, wide, long):
    servers = pd.read_csv(fixtures / "servers.csv")
    wanted = trafficfit.size(fixtures / "services.csv", each=True, capacities=servers, **POOL).to_frame()
    named = {name: trafficfit.Counts(wide[name], "1h", start=wide.index[0]) for name in wide}
    by_name = servers.set_index("name").servers
    for subject, each in [
        (wide, True),
        (wide.tz_convert("Asia/Tokyo"), True),
        (long, True),
        (long.sample(frac=1, random_state=1), "service"),
        (long.set_index(["time", "service"]), True),
        (named, True),
    ]:
        frame = trafficfit.size(subject, each=each, capacities=by_name, **POOL).to_frame()
        pd.testing.assert_frame_equal(frame.drop(columns="warning_codes"), wanted.drop(columns="warning_codes"))


def test_one_series_of_a_frame_is_read_with_its_dates(wide):
    advice = trafficfit.size(wide.checkout, horizon="4weeks", **POOL)
    assert advice.trend.per_week == pytest.approx(1.04, abs=0.01)
    counts = trafficfit.read(wide, series="search")
    assert counts.values.tolist() == wide.search.tolist()
    assert (counts.slot, counts.start) == (3600, wide.index[0].tz_convert(None).to_datetime64())


def test_a_log_in_a_frame_keeps_its_durations():
    random = np.random.default_rng(1)
    log = pd.DataFrame(
        {
            "start": pd.Timestamp("2024-03-04") + pd.to_timedelta(np.sort(random.uniform(0, 300, 3000)), unit="s"),
            "route": random.choice(["a", "b"], 3000),
            "duration": pd.to_timedelta(random.exponential(400, 3000), unit="ms"),
        }
    )
    for row in trafficfit.size(log, each="route", find="servers", wait_p99="50ms").each:
        own = log[log.route == row.name]
        trace = trafficfit.Trace.from_times(own.start, durations=own.duration)
        alone = trafficfit.size(trace, find="servers", wait_p99="50ms")
        assert (row.servers, row.service_time) == (alone.servers, pytest.approx(alone.service_time, rel=1e-5))


def test_what_cannot_be_honoured_is_refused(wide):
    counts = trafficfit.Counts(wide.search, "1h")
    with pytest.raises(ValueError, match="each=True"):
        trafficfit.size(counts, capacities="servers.csv", **POOL)
    with pytest.raises(ValueError, match="have been read"):
        trafficfit.size({"a": counts}, each=True, values="rates", **POOL)
    with pytest.raises(TypeError, match="path or a pandas DataFrame"):
        trafficfit.size(counts, each=True, **POOL)


def test_the_manuals_recipe_for_spark_gives_the_same_table(long, tmp_path, monkeypatch):
    pytest.importorskip("pyspark")
    from pyspark.sql import SparkSession

    broken = long[long.service == "login"].assign(service="broken", requests=-1)
    pd.concat([long, broken]).to_parquet(tmp_path / "requests.parquet", coerce_timestamps="us", index=False)
    manual = (pathlib.Path(__file__).parents[3] / "docs/fleets.md").read_text()
    (recipe,) = [code for code in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "applyInPandas" in code]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    spark = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
    try:
        exec(recipe, {"__name__": "recipe"})
    finally:
        spark.stop()
    theirs = pd.read_parquet(tmp_path / "capacity.parquet").set_index("name")
    ours = trafficfit.size(long, each="service", horizon="13weeks", **POOL).to_frame().set_index("name")
    assert theirs.recommended[ours.index].tolist() == ours.recommended.tolist()
    assert "negative" in theirs.reason["broken"]
