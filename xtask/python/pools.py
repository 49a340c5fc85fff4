"""Replicas in Ciw: pools.py run INPUT.json prints {"seconds", "waits"}, with each request's wait in each run.

Node 1 is the balancer, which takes no time. A request that is refused or leaves has no wait.
"""

import json
import math
import pathlib
import sys
import time
from typing import Any

import ciw
import numpy as np

given = json.loads(pathlib.Path(sys.argv[2]).read_text())
# Ciw's clock starts before the first arrival.
times = 1 + np.array(given["times"]) / 1e9
durations = (np.array(given["durations"]) / 1e9).tolist()
replicas = list(range(2, given["replicas"] + 2))


class Recorded(ciw.dists.Distribution):  # type: ignore[misc]
    def sample(self, t: float | None = None, ind: Any = None) -> float:
        return float(durations[ind.id_number - 1])


class Balancer(ciw.routing.NodeRouting):  # type: ignore[misc]
    """Ciw's own routers cannot take ties in turn, and hold a request back where we drop it."""

    turn = 0

    def next_node(self, ind: Any) -> Any:
        nodes = self.simulation.nodes
        if given["balancer"] == "random":
            chosen = ciw.random_choice(replicas)
        elif given["balancer"] == "round-robin":
            chosen = replicas[self.turn]
        else:
            chosen = min(
                replicas[self.turn :] + replicas[: self.turn], key=lambda own: nodes[own].number_of_individuals
            )
        self.turn = (chosen - 1) % len(replicas)
        return nodes[-1] if nodes[chosen].number_of_individuals >= (given["places"] or math.inf) else nodes[chosen]


def run(seed: int) -> tuple[float, list[float | None]]:
    more = {}
    if given["patience"]:
        more["reneging_time_distributions"] = [None] + [ciw.dists.Exponential(1 / given["patience"]) for _ in replicas]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*np.diff(times, prepend=0).tolist(), 1e12])]
        + [None for _ in replicas],
        service_distributions=[ciw.dists.Deterministic(0)] + [Recorded() for _ in replicas],
        number_of_servers=[math.inf] + [given["servers"] for _ in replicas],
        routing=ciw.routing.NetworkRouting([Balancer()] + [ciw.routing.Leave() for _ in replicas]),
        **more,
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    start = time.perf_counter()
    simulation.simulate_until_max_time(times[-1] + sum(durations))
    seconds = time.perf_counter() - start
    waits: list[float | None] = [None] * len(times)
    for record in simulation.get_all_records(only=["service"]):
        if record.node > 1:
            waits[record.id_number - 1] = record.waiting_time
    return seconds, waits


runs = [run(seed) for seed in range(given["runs"])]
print(json.dumps({"seconds": min(own[0] for own in runs), "waits": [own[1] for own in runs]}))
