"""P-Hausen with ten trains in real time: how smooth the panel is, and what it costs the station."""

import json
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import psutil

from efes_sim.cli.import_ import imported
from tools.benchmark.figure import Figure
from tools.benchmark.importing import P_HAUSEN
from tools.chromium import OPTIONS

_TRAINS = 10
_ROUNDS = 3
_SECONDS_IN_A_PHASE = 20
_TIME_FRAMES = """() => {
  window.frameTimes = [];
  const note = (time) => { frameTimes.push(time); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""


class _Signaller:
    """Keeps ten trains on the move. It sets a route for each that waits, or else turns it round."""

    def __init__(self, client: httpx.Client) -> None:
        self.moving: list[int] = []
        self._client = client
        self._random = Random(0)
        self._numbers = count(1)
        self._refusals: defaultdict[str, int] = defaultdict(int)
        self._routes = defaultdict(list)
        for route in client.get("routes").json():
            self._routes[route["entry"]].append(route["name"])
        layout = client.get("station").json()["station"]["layout"]
        self._signals = [name for name in layout["signals"] if name in self._routes]

    def work(self, seconds: int) -> tuple[float, float]:
        """Return the station's time at the start and at the end."""
        start = self._client.get("station").json()["t"]
        for _ in range(seconds):
            trains = self._client.get("trains").json()
            self.moving.append(sum(train["state"] == "running" for train in trains))
            steps = [*map(self._order_for, trains), *(self._dispatch() for _ in range(_TRAINS - len(trains)))]
            for step in filter(None, steps):
                self._client.post("steps", json=[{"do": step}])
            time.sleep(1)
        return start, self._client.get("station").json()["t"]

    def _dispatch(self) -> dict[str, Any]:
        place = {"at": self._random.choice(self._signals), "distance": "30m"}
        return {"action": "dispatch", "train": f"T{next(self._numbers)}", "length": "40m", **place}

    def _order_for(self, train: dict[str, Any]) -> dict[str, Any] | None:
        name = train["name"]
        if train["state"] == "running":
            return None
        if train["state"] == "crashed" or train["head"] is None:
            return {"action": "remove", "train": name}
        self._refusals[name] += 1
        if self._refusals[name] % 3 and (routes := self._routes.get(train["before"])):
            return {"action": "set_route", "route": self._random.choice(routes)}
        return {"action": "reverse", "train": name}


def _delays(trace: Path, phases: Sequence[tuple[float, float]]) -> list[float]:
    """Return the milliseconds from the sending of each telegram until the other end has it."""
    sent, delays = defaultdict(deque), []
    for record in map(json.loads, trace.read_text().splitlines()):
        key = record["element"], record.get("direction")
        if record["kind"] == "sent":
            sent[key].append(record["t"])
        elif record["kind"] == "telegram" and any(start <= record["t"] < end for start, end in phases):
            delays.append(1000 * (record["t"] - sent[key].popleft()))
        elif record["kind"] == "telegram":
            sent[key].popleft()
    return delays


def open_panel() -> Iterator[Figure]:
    from playwright.sync_api import sync_playwright

    if not P_HAUSEN.is_file() or not (chromium := shutil.which("chromium")):
        sys.exit("the row panel needs the reference folder, and chromium on PATH")
    phases: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    loads: dict[bool, list[float]] = {False: [], True: []}
    gaps = []
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        station, trace = Path(folder, "station.yaml"), Path(folder, "trace.jsonl")
        station.write_text(imported(P_HAUSEN)[1] + "link: {endpoint: 'tcp://127.0.0.1:0'}\n", "utf-8")
        options = ["--with-interlocking", "--quiet", "--http", "0", "--trace", trace]
        command = [sys.executable, "-m", "efes_sim", "serve", station, *options]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                url, process = (
                    re.search(r"http://\S+", server.stdout.readline())[0],
                    psutil.Process(server.pid),
                )
                page = playwright.chromium.launch(executable_path=chromium, args=OPTIONS).new_page()
                signaller = _Signaller(httpx.Client(base_url=f"{url}/api/v1/", trust_env=False, timeout=60))
                signaller.work(5)
                for is_open in (False, True) * _ROUNDS:
                    page.goto(url if is_open else "about:blank")
                    if is_open:
                        page.wait_for_selector("#diagram .train")
                    time.sleep(1)
                    page.evaluate(_TIME_FRAMES if is_open else "0")
                    process.cpu_percent()
                    phases[is_open].append(signaller.work(_SECONDS_IN_A_PHASE))
                    loads[is_open].append(process.cpu_percent())
                    times = page.evaluate("frameTimes") if is_open else []
                    gaps += [later - earlier for earlier, later in pairwise(times)]
            finally:
                server.terminate()
                server.communicate()
        alone, watched = (_delays(trace, phases[is_open]) for is_open in (False, True))
    moving = f"{statistics.mean(signaller.moving):.1f} of {_TRAINS} trains moving"
    slowest = statistics.quantiles(gaps, n=100)[-1]
    yield Figure(
        "panel: frames a second",
        1000 / statistics.mean(gaps),
        f"99 % within {slowest:.0f} ms; {moving}",
        at_least=50,
    )
    medians = statistics.median(watched), statistics.median(alone)
    worst = " / ".join(f"{statistics.quantiles(each, n=100)[-1]:.1f}" for each in (watched, alone))
    load = " / ".join(f"{statistics.mean(loads[is_open]):.0f}" for is_open in (True, False))
    detail = f"{medians[0]:.2f} / {medians[1]:.2f} ms; 99 % within {worst} ms; {load} % of a core"
    yield Figure("telegram delay: panel open / closed", medians[0] / medians[1], detail, at_most=1.5)
