"""Service models, distributions, departures and superposition, against closed forms."""

import numpy as np
import pytest

import trafficfit

POISSON = trafficfit.Model.from_matrices([[-4]], [[4]])
ERLANG = trafficfit.Model.from_matrices([[-12, 12], [0, -12]], [[0, 0], [12, 0]])


def test_a_service_model_waits_as_pollaczek_and_khinchine_say():
    assert trafficfit.queue(POISSON, service_model=ERLANG).mean_wait == pytest.approx(0.25, rel=1e-9)
    places = trafficfit.size(POISSON, service_model=ERLANG, loss=1e-3).buffer
    losses = [trafficfit.queue(POISSON, service_model=ERLANG, buffer=own).loss for own in (places, places - 1)]
    assert losses[0] <= 1e-3 < losses[1]
    with pytest.raises(ValueError, match="service_model"):
        trafficfit.queue(POISSON, service_model=ERLANG, service="exponential")


def test_the_distributions_are_those_of_mm1():
    found = trafficfit.queue(POISSON, service_time=0.125, service="exponential", distributions=True)
    assert [own.share for own in found.length_distribution[:3]] == pytest.approx([0.5, 0.25, 0.125])
    assert all(own.above == pytest.approx(0.5 * np.exp(-4 * own.wait)) for own in found.wait_distribution)


def test_a_tandem_takes_two_calls():
    left = trafficfit.departures(POISSON, service_time=0.2, service="exponential")
    assert left.truncation_error < 1e-8
    assert trafficfit.queue(left.model, service_time=0.125).mean_wait == pytest.approx(0.0625, rel=1e-6)
    trace = trafficfit.Trace.from_times([0, 0.1, 5])
    times = trafficfit.queue(trace, service_time=1, departures=True).departures.times
    assert np.diff(times) == pytest.approx([1, 4])


def test_a_superposition_adds_the_rates():
    assert trafficfit.superposition([POISSON, ERLANG], [3, 2]).rate == pytest.approx(24)
