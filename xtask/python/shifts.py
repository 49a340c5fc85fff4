"""Shifts in other people's tools.

shifts.py ciw INPUT.json prints each request's wait in one line whose servers follow a plan.
shifts.py erlang INPUT.json prints the agents that pyworkforce asks for at each load.
"""

import json
import pathlib
import sys
from typing import Any

import ciw
import numpy as np
from pyworkforce.queuing import ErlangC

given = json.loads(pathlib.Path(sys.argv[2]).read_text())


class Recorded(ciw.dists.Distribution):  # type: ignore[misc]
    def sample(self, t: float | None = None, ind: Any = None) -> float:
        return float(given["durations"][ind.id_number - 1] / 1e9)


class KeptServers(ciw.Node):  # type: ignore[misc]
    """Ciw replaces every server at each shift. Here only the difference comes or goes, the first to be free first."""

    def change_shift(self) -> None:
        self.schedule.get_next_shift()
        self.next_shift_change, self.c = self.schedule.next_shift_change_date, self.schedule.c
        on_duty = [server for server in self.servers if not server.offduty]
        on_duty.sort(key=lambda server: server.cust.service_end_date if server.busy else 0, reverse=True)
        for server in on_duty[self.c :]:
            server.shift_end, server.offduty = self.now, True
            if not server.busy:
                self.kill_server(server)
        self.add_new_servers(max(self.c - len(on_duty), 0))
        self.begin_service_if_possible_change_shift()


def waits() -> list[float | None]:
    # Ciw's clock starts before the first arrival.
    times = 1 + np.array(given["times"]) / 1e9
    end = times[-1] + sum(given["durations"]) / 1e9
    starts, sizes = zip(*given["orders"], strict=True)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*np.diff(times, prepend=0).tolist(), 1e12])],
        service_distributions=[Recorded()],
        number_of_servers=[ciw.Schedule(list(sizes), [1 + start for start in starts[1:]] + [2 * end])],
    )
    simulation = ciw.Simulation(network, node_class=KeptServers if given["keeps_servers"] else ciw.Node)
    simulation.simulate_until_max_time(end)
    found: list[float | None] = [None] * len(times)
    for record in simulation.get_all_records(only=["service"]):
        found[record.id_number - 1] = record.waiting_time
    return found


def agents() -> list[int]:
    """Times are in mean services."""
    return [
        ErlangC(transactions=load, aht=1, asa=wait, interval=1).required_positions(share)["raw_positions"]
        for load, wait, share in given
    ]


print(json.dumps(waits() if sys.argv[1] == "ciw" else agents()))
