"""Opens reports in headless Chromium, wide and narrow: every chart must draw, and nothing may be fetched.

The page of `--each` must also sort, under its own policy for scripts.

usage: browser.py PAGE.html... [--screenshots FOLDER]
"""

import argparse
import base64
import json
import os
import pathlib
import shutil
import subprocess
import sys
import tempfile
from typing import Any

INSPECT = """(() => {
  for (const fold of document.querySelectorAll('body > details')) fold.open = true;
  const charts = [...document.querySelectorAll('svg.chart')];
  const drawn = chart => [...chart.querySelectorAll('g path, g circle')].some(mark => mark.getBBox().width > 1);
  const inside = (text, chart) => {
    const [a, b] = [text, chart].map(node => node.getBoundingClientRect());
    return a.left >= b.left - 2 && a.right <= b.right + 2 && a.top >= b.top - 2 && a.bottom <= b.bottom + 2;
  };
  const names = test => charts.filter(test).map(chart => chart.getAttribute('aria-label'));
  return {
    charts: charts.length,
    sparks: [...document.querySelectorAll('svg.spark .past')].filter(mark => mark.getBBox().height > 1).length,
    blank: names(chart => !drawn(chart) || chart.getBoundingClientRect().width < 250),
    clipped: names(chart => ![...chart.querySelectorAll('text')].every(text => inside(text, chart))),
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    height: document.documentElement.scrollHeight,
  };
})()"""
# Two clicks on each heading must give a rising and then a falling column, with the rows that lack it last.
UNSORTED = """(() => {
  const table = document.querySelector('table.fleet');
  const fails = header => [1, -1].some(sign => {
    header.querySelector('button').click();
    const cells = [...table.tBodies[0].rows].map(row => row.querySelector(`[data-column="${header.cellIndex}"]`));
    const keys = cells.filter(Boolean).map(cell => cell.dataset.key);
    const step = (a, b) => 'text' in header.dataset ? b.localeCompare(a, undefined, {numeric: true}) : b - a;
    const blankFirst = cells.slice(0, keys.length).includes(null);
    return blankFirst || keys.slice(1).some((key, at) => sign * step(keys[at], key) < 0);
  });
  const headers = [...table.tHead.querySelectorAll('th:has(button)')].reverse();
  return headers.filter(fails).map(header => header.textContent);
})()"""


class Browser:
    """The DevTools protocol over a pipe, which Chromium expects on descriptors 3 and 4."""

    def __init__(self, profile: str) -> None:
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--hide-scrollbars",
            "--remote-debugging-pipe",
            f"--user-data-dir={profile}",
        ] + (["--no-sandbox"] if os.geteuid() == 0 else [])
        chromium = shutil.which("chromium") or sys.exit("chromium is not on the PATH")
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", chromium, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self.process.stdin and self.process.stdout
        self.commands, self.answers = self.process.stdin, self.process.stdout.fileno()
        self.pending = b""
        self.events: list[dict[str, Any]] = []
        self.session: dict[str, Any] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)

    def receive(self) -> dict[str, Any]:
        while b"\0" not in self.pending:
            self.pending += os.read(self.answers, 1 << 16) or sys.exit("chromium ended early")
        message, self.pending = self.pending.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method: str, **params: Any) -> Any:
        self.commands.write(json.dumps({"id": 1, "method": method, "params": params, **self.session}).encode() + b"\0")
        self.commands.flush()
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def evaluate(self, expression: str) -> Any:
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]["value"]

    def open(self, url: str, width: int) -> list[str]:
        """Returns the addresses that the page asked for."""
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=width < 500
        )
        self.events.clear()
        self.call("Page.navigate", url=url)
        while not any(event.get("method") == "Page.loadEventFired" for event in self.events):
            self.receive()
        return [
            event["params"]["request"]["url"]
            for event in self.events
            if event.get("method") == "Network.requestWillBeSent"
        ]


def check(browser: Browser, page: pathlib.Path, width: int, screenshots: pathlib.Path | None) -> bool:
    url = page.resolve().as_uri()
    # The page's own policy would hide an attempt to fetch.
    browser.call("Page.setBypassCSP", enabled=True)
    fetched = [address for address in browser.open(url, width) if address != url and not address.startswith("data:")]
    found = browser.evaluate(INSPECT)
    if screenshots:
        clip = {"x": 0, "y": 0, "width": width, "height": found["height"], "scale": 1}
        picture = browser.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"]
        (screenshots / f"{page.stem}-{width}.png").write_bytes(base64.b64decode(picture))
    faults = {
        "fetched": fetched,
        "blank": found["blank"],
        "clipped": found["clipped"],
        "overflow": found["overflow"],
        "few charts": found["charts"] < 8 and found["sparks"] < 2,
        "over 2 MB": page.stat().st_size > 2e6,
    }
    if found["sparks"]:
        browser.call("Page.setBypassCSP", enabled=False)
        browser.open(url, width)
        faults["unsorted"] = browser.evaluate(UNSORTED)
    faults = {name: fault for name, fault in faults.items() if fault}
    print(f"{page.name} at {width} px: {found['charts'] + found['sparks']} charts, {faults or 'no fault'}")
    return not faults


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=pathlib.Path)
    parser.add_argument("--screenshots", type=pathlib.Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        browser = Browser(profile)
        try:
            browser.call("Page.enable")
            browser.call("Network.enable")
            return all(
                [
                    check(browser, page, width, arguments.screenshots)
                    for page in arguments.pages
                    for width in (1100, 375)
                ]
            )
        finally:
            browser.process.terminate()
            browser.process.wait()


sys.exit(0 if main() else 1)
