"""A horizon and a date."""

import pytest

import trafficfit

pytestmark = pytest.mark.filterwarnings("ignore::trafficfit.TrafficWarning")


def test_a_horizon_and_a_date_are_those_of_the_command_line(command, fixtures):
    path = fixtures / "cases/answers/growing-28-days.csv"
    counts, flags = trafficfit.read(path), ["--service-time=200ms", "--wait-p99=100ms"]
    until = trafficfit.size(counts, service_time="200ms", wait_p99="100ms", horizon="4weeks")
    assert until.recommended.servers == command("size", path, *flags, "--horizon=4weeks")["recommended"]["servers"]
    assert until.trend.low < 1.08 < until.trend.high
    dated = trafficfit.size(counts, service_time="200ms", wait_p99="100ms", servers=36, find="date")
    assert (
        dated.runs_out.expected == command("size", path, *flags, "--servers=36", "--find=date")["runs_out"]["expected"]
    )
    assert dated.runs_out.earliest < dated.runs_out.expected
