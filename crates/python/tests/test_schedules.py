import json

import botocore.session
import botocore.validate
import numpy as np
import pandas as pd
import pytest
import yaml

import trafficfit

POOL = {"service_time": "60s", "service": "exponential"}
TARGET = {"wait": "10s", "percentile": 90}


@pytest.fixture
def path(tmp_path):
    times = pd.date_range("2026-03-16", periods=3 * 672, freq="15min", tz="Europe/Paris")
    rates = np.where(times.dayofweek < 5, 1, 0.3) * (0.3 + 0.25 * np.cos(2 * np.pi * (times.hour - 14) / 24))
    frame = pd.DataFrame({"time": times.tz_convert("UTC"), "requests": np.random.default_rng(1).poisson(900 * rates)})
    frame.to_csv(tmp_path / "weeks.csv", index=False)
    return tmp_path / "weeks.csv"


def test_a_schedule_is_the_commands_and_can_be_replayed_in_each_form(path, command, tmp_path):
    options = {**POOL, **TARGET, "every": "2h", "min_servers": 6, "time_zone": "Europe/Paris"}
    theirs = command("schedule", path, *(f"--{name.replace('_', '-')}={value}" for name, value in options.items()))
    counts = trafficfit.read(path)
    ours = trafficfit.schedule(counts, **options)
    assert ours.to_dict()["schedule"] == theirs["schedule"] and ours.saving == theirs["saving"] > 0.3
    ours.save(tmp_path / "plan.csv")
    plans = [ours, ours.to_frame(), tmp_path / "plan.csv"]
    shares = {trafficfit.queue(counts, schedule=plan, wait="10s", **POOL).share_within for plan in plans}
    assert len(shares) == 1 and shares.pop() >= 0.9


def test_the_files_are_what_aws_and_yaml_take(path):
    found = trafficfit.schedule(pd.read_csv(path), servers=4, time_zone="Europe/Paris", **POOL, **TARGET)
    name = 'a": b\\ #é'
    service = botocore.session.get_session().get_service_model("autoscaling")
    shape = service.operation_model("BatchPutScheduledUpdateGroupAction").input_shape
    botocore.validate.validate_parameters(found.aws(name), shape)
    assert found.aws(name)["AutoScalingGroupName"] == name
    spec = yaml.safe_load(found.keda("web"))["spec"]
    assert spec["scaleTargetRef"] == {"name": "web"} and spec["maxReplicaCount"] == found.strategies[1].peak_size
    for trigger in spec["triggers"]:
        kinds = {key: type(value) for key, value in trigger["metadata"].items()}
        assert kinds == dict.fromkeys(["timezone", "start", "end", "desiredReplicas"], str), json.dumps(trigger)


def test_an_autoscaler_settles_at_the_load_over_its_target():
    counts = trafficfit.Counts(np.full(120, 60_000), "1min")
    replay = trafficfit.queue(counts, service_time="120ms", servers=4, autoscale=0.6, start_delay="1min")
    assert replay.mean_replicas == pytest.approx(50, rel=0.03)
    advice = trafficfit.size(counts, service_time="120ms", servers=4, wait_p99="50ms", autoscale=True)
    assert advice.autoscaler.recommended < advice.autoscaler.highest <= 0.9
