"""Replicas and their clients."""

import math

import pytest

import trafficfit


def test_replicas_are_those_of_the_command_line(command, fixtures):
    path = fixtures / "cases/queues/requests-with-durations.csv"
    options = {"servers": 4, "zones": 3, "balancer": "least-connections", "timeout": "5s", "retries": 1, "loss": 0.01}
    advice = trafficfit.size(trafficfit.read(path), find="replicas", **options)
    theirs = command("size", path, "--find=replicas", *(f"--{name}={value}" for name, value in options.items()))
    assert (advice.replicas, advice.attempts) == (theirs["replicas"], theirs["attempts"])
    assert advice.balancing.to_dict() == theirs["balancing"]


def test_as_much_patience_as_service_leaves_a_poisson_number_in_the_system():
    centre = trafficfit.queue(trafficfit.Model.from_matrices([[-1]], [[1]]), service_time=1, patience=1, wait=0)
    assert (centre.abandoned, centre.share_within) == pytest.approx((math.exp(-1), math.exp(-1)))
