"""Results equal the command line's."""

import pathlib
import subprocess
import sys

import numpy as np
import pytest

import trafficfit


def without(fields, *keys):
    """Warnings name keywords here, and flags there."""
    return {key: value for key, value in fields.items() if key not in ("warnings", *keys)}


@pytest.mark.parametrize(
    ("step", "file", "options"),
    [
        ("stats", "uplink.pcap", {"bin": "10ms", "lags": 5}),
        ("stats", "access.log", {}),
        ("hurst", "uplink.csv", {"method": "wavelet,whittle"}),
        ("fit", "gaps.txt", {"model": "map", "states": 3}),
        ("fit", "cases/tables/grafana_long_rate.csv", {"model": "dmmpp", "states": 3}),
        ("queue", "uplink.csv", {"link_rate": "10Mbps", "buffer": "64kB", "growth": 1.5}),
        ("queue", "access.log", {"utilization": 0.7, "service": "exponential"}),
        ("size", "uplink.csv", {"buffer": 100, "loss": 1e-3}),
        ("size", "cases/tables/grafana_long_rate.csv", {"buffer": 20, "loss": 1e-2, "growth": 2}),
        ("size", "cases/queues/requests-with-durations.csv", {"find": "servers", "wait": 0.05, "percentile": 95}),
        ("report", "uplink.csv", {"model": "mmpp", "states": 2, "buffer": 50, "loss": 0.01, "scale": 2}),
    ],
)
@pytest.mark.parametrize("seed", [1, 7])
def test_a_step_gives_what_its_command_gives(step, file, options, seed, command, fixtures):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    theirs = command(step, fixtures / file, *flags, "--seed", seed)
    ours = getattr(trafficfit, step)(trafficfit.read(fixtures / file, seed=seed), seed=seed, **options).to_dict()
    assert without(ours, "command") == without(theirs, "command")
    assert len(ours["warnings"]) == len(theirs["warnings"])


def test_models_are_saved_sampled_sized_and_compared_alike(command, fixtures, tmp_path):
    trace = trafficfit.read(fixtures / "uplink.csv")
    model = trafficfit.fit(trace, seed=3).model
    command("fit", fixtures / "uplink.csv", "--seed", 3, "-o", "m.json")
    assert model == trafficfit.Model.load(tmp_path / "m.json")

    command("generate", "m.json", "--arrivals", 3000, "--seed", 5, "-o", "g.csv")
    written, sample = trafficfit.read(tmp_path / "g.csv"), model.sample(3000, seed=5)
    assert np.array_equal(written.times, sample.times) and np.array_equal(written.sizes, sample.sizes)

    table = trafficfit.queue(model, utilization=np.array([0.5, 0.8]), buffer=[10, 30], budget=1e5)
    theirs = command("queue", "m.json", "--utilization=0.5,0.8", "--buffer=10,30", "--budget=1e5")
    assert len(table.rows) == 4 and without(table.to_dict()) == without(theirs)
    ours = trafficfit.compare(trace, {"m.json": model})
    assert without(ours.to_dict()) == without(command("compare", fixtures / "uplink.csv", "m.json"))


def test_the_wheel_installs_the_command(fixtures, tmp_path):
    program = pathlib.Path(sys.executable).with_name("traffic")
    words = ["report", fixtures / "gaps.txt", "--model", "poisson"]
    subprocess.run([program, *words], cwd=tmp_path, check=True, capture_output=True)
    assert f"traffic report {fixtures / 'gaps.txt'} --model poisson<" in (tmp_path / "report.html").read_text("utf-8")
    statuses = [subprocess.run([program, "stats", *rest], capture_output=True).returncode for rest in (["none"], [])]
    assert statuses == [1, 2]
