import pickle

import numpy as np
import pytest

import trafficfit


def test_a_mix_is_the_commands(command, fixtures):
    paths = [fixtures / "uplink.pcap", fixtures / "uplink.csv"]
    flags = ["--mix=3,1", "--priority", "--buffer=64kB", "--wait-p99=1=5ms", "--loss=0.01", "--speeds=100Mbps,1Gbps"]
    theirs = command("size", *paths, *flags)
    classes = dict(zip(["calls", "rest"], map(trafficfit.read, paths), strict=True))
    options = {"mix": [3, 1], "priority": True, "buffer": "64kB", "speeds": ["100Mbps", "1Gbps"]}
    ours = trafficfit.size(classes, wait_p99={"calls": "5ms"}, loss=0.01, **options)
    assert (ours.link_rate, ours.port.to_dict()) == (theirs["link_rate"], theirs["port"])
    assert [own.name for own in ours.classes] == ["calls", "rest"] and ours.classes[0].wait_p99 <= 0.005


def test_a_policer_passes_a_burst_and_its_rate():
    trace = trafficfit.Trace.from_times(np.arange(1000) * 1e-3, sizes=np.full(1000, 1000))
    policed = trafficfit.queue(trace, link_rate="4Mbps", burst="10kB", no_waiting=True)
    assert policed.lost == 1000 - (10_000 + 499_500) // 1000
    # A burst only puts off an overload, so it is sought for traffic that then rests.
    times = np.append(np.arange(1000) * 1e-3, 1 + np.arange(1, 101) * 0.1)
    resting = trafficfit.Trace.from_times(times, sizes=np.full(1100, 1000))
    assert trafficfit.size(resting, link_rate="4Mbps", no_waiting=True, loss=0, find="burst").burst == 500_500


def test_bursts_of_a_file_and_of_its_trace_are_the_commands(command, fixtures):
    path = fixtures / "uplink.pcap"
    theirs = command("bursts", path, "--link-rate=5Mbps", "--top=3")["bursts"]
    for packets in [path, trafficfit.read(path)]:
        assert trafficfit.bursts(packets, link_rate="5Mbps", top=3).to_dict()["bursts"] == theirs
    with pytest.raises(TypeError, match="port"):
        trafficfit.bursts(trafficfit.read(path), link_rate="5Mbps", port=443)


def test_classes_by_dscp_outlast_a_pickle(fixtures):
    trace = pickle.loads(pickle.dumps(trafficfit.read(fixtures / "uplink.pcap", dscp="EF")))
    classes = trafficfit.queue(trace, link_rate="10Mbps", priority=True).classes
    assert [(own.name, own.arrivals) for own in classes] == [("EF", 0), ("rest", trace.arrivals)]
