"""Counts, filled with the bursts of a sample."""

import pytest

import trafficfit

pytestmark = pytest.mark.filterwarnings("ignore::trafficfit.TrafficWarning")


def test_a_trace_a_file_and_a_model_lend_their_bursts_as_on_the_command_line(command, fixtures):
    series, sample = fixtures / "cases/queues/counts-per-minute-1day.txt", fixtures / "uplink.csv"
    model = fixtures / "v1/map.json"
    counts = trafficfit.read(series, values="counts", bin="1min", until="20min")
    for given, path in [(trafficfit.read(sample), sample), (sample, sample), (model, model)]:
        own = trafficfit.queue(counts, bursts_from=given, utilization=0.6, buffer=10)
        flags = ["--values=counts", "--bin=1min", "--until=20min", "--utilization=0.6", "--buffer=10"]
        assert own.loss == command("queue", series, "--bursts-from", path, *flags)["loss"] > 0
        assert "counts_hide_bursts" not in own.warning_codes
    with pytest.raises(ValueError, match="bursts_from= fills a series"):
        trafficfit.size(trafficfit.read(sample), bursts_from=sample, buffer=30, loss=0.01)
