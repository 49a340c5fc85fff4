"""Models in use: saved, pickled, driving SimPy, and stopped."""

import html
import itertools
import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest
import simpy

import trafficfit

D0, D1 = [[-50.7, 0.7], [0.3, -5.3]], [[50, 0], [0, 5]]


@pytest.fixture(scope="module")
def truth():
    return trafficfit.Model.from_matrices(D0, D1)


def test_a_model_survives_saving_and_pickling(truth, tmp_path):
    fit = trafficfit.fit(truth.sample(20_000), model="mmpp", states=2, no_score=True)
    fit.model.save(tmp_path / "m.json.gz")
    for copy in (trafficfit.Model.load(tmp_path / "m.json.gz"), pickle.loads(pickle.dumps(fit)).model):
        assert np.array_equal(copy.d0, fit.model.d0) and np.array_equal(
            copy.sample(50).times, fit.model.sample(50).times
        )
    assert np.allclose(sorted(np.diag(fit.model.d1)), [5, 50], rtol=0.05) and truth.rate == pytest.approx(18.5)
    assert trafficfit.fit(truth.sample(2000), init=fit.model, iterations=2, tolerance=0, no_score=True).iterations == 2


def test_matrices_that_are_not_the_model_come_with_a_warning(truth):
    slotted = trafficfit.fit(truth.sample(20_000), model="dmmpp", states=2, no_score=True).model
    with pytest.warns(trafficfit.TrafficWarning, match="nearest MAP"):
        assert slotted.d0.shape == (2, 2)


def test_endless_gaps_are_those_of_a_sample(truth):
    assert np.allclose(
        list(itertools.islice(truth.gaps(seed=4), 5000)), truth.sample(5001, seed=4).gaps, rtol=0, atol=2e-9
    )


def simulate(gaps, service_time, places):
    """The share lost and the mean wait, in a SimPy queue."""
    env, waits, offered = simpy.Environment(), [], 0
    server = simpy.Resource(env)

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(service_time)

    def source():
        nonlocal offered
        for gap in gaps:
            yield env.timeout(gap)
            offered += 1
            if server.count + len(server.queue) < places:
                env.process(customer())

    env.process(source())
    env.run()
    return 1 - len(waits) / offered, np.mean(waits)


def test_a_simpy_queue_fed_by_a_fitted_model_agrees_with_queue(truth):
    model = trafficfit.fit(truth.sample(50_000), model="mmpp", states=2, no_score=True).model
    exact = trafficfit.queue(model, service_time=0.025, buffer=10)
    runs = np.array([simulate(itertools.islice(model.gaps(seed), 15_000), 0.025, 10) for seed in range(12)])
    # Five standard errors: with eleven degrees of freedom, a false alarm comes once in 2,500.
    leeway = 5 * runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    assert exact.method == "exact" and (leeway < 0.1 * runs.mean(axis=0)).all()
    assert (abs(runs.mean(axis=0) - [exact.loss, exact.mean_wait]) < leeway).all()


def test_a_report_shows_itself_and_keeps_names_as_text(truth, tmp_path):
    trace = trafficfit.Trace.from_times(truth.sample(5000).times, name='"><script>')
    report = trafficfit.report(trace, model="poisson")
    assert html.unescape(report._repr_html_().split('srcdoc="')[1].split('"')[0]) == report.html
    assert "<script>" not in report.html and report.recommendation in repr(report)
    report.save(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8") == report.html


@pytest.fixture
def ctrl_c():
    """A background job inherits the signal as ignored, and Python then installs no handler."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it counts Linux's threads")
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize(
    "work",
    [
        lambda model: trafficfit.fit(model.sample(100_000), model="map", states=8, tolerance=0, iterations=10**9),
        lambda model: trafficfit.queue(
            model, utilization=0.5, buffer=9, method="simulate", budget=1e13, precision=1e-9
        ),
    ],
)
def test_ctrl_c_from_another_thread_ends_endless_work(truth, work):
    def threads():
        return set(os.listdir("/proc/self/task"))

    before = threads()
    # The timer can fire only if the work has released the GIL.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        work(truth)
    deadline = time.monotonic() + 60
    while threads() - before and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not threads() - before
