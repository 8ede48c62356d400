"""What it costs to import P-Hausen, the largest public station, and a file that holds it ten times."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from efes_sim.cli.import_ import imported
from tools.benchmark.figure import Figure, best_of, processor_time
from tools.benchmark.scaling import tenfold

P_HAUSEN = Path(
    os.environ.get("EFES_REFERENCE", "../shared"), "stations/planpro/p-hausen-1.9.0.2.ppxml"
).resolve()

_ROUNDS = 7
_KEY = re.compile(r"(?<=<Wert>)[0-9A-Fa-f]{4}(?=[0-9A-Fa-f]{4}-)")
_NAME = re.compile(r"(<(?:Bezeichnung_Tabelle|Fstr_Bedienstring)>\s*<Wert>)")
_ONE_TRACK = '<railML version="3.1"><netElement id="a" length="1"/></railML>'


def _copies(folder: Path, tenths: int) -> list[str]:
    """Write the station once for each 10, each time with other keys and names. With less, write one track."""
    text = P_HAUSEN.read_text("utf-8")
    start, end = (
        text.index("<Container>", text.index("<LST_Zustand_Ziel>")) + len("<Container>"),
        text.rindex("</Container>"),
    )
    objects = (
        _NAME.sub(rf"\g<1>{copy}:", _KEY.sub(lambda match, copy=copy: f"{copy}{match[0]}", text[start:end]))
        for copy in range(tenths // 10)
    )
    (folder / "plan").write_text(
        text[:start] + "".join(objects) + text[end:] if tenths >= 10 else _ONE_TRACK, "utf-8"
    )
    return ["import", "plan", "-o", "station.yaml"]


def _process_time(*arguments: str) -> float:
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, cwd=folder)
        return time.perf_counter() - start


def import_station() -> Iterator[Figure]:
    if not P_HAUSEN.exists():
        print(f"There is no {P_HAUSEN}. Set EFES_REFERENCE to the reference folder.")
        return
    parse, whole = best_of(
        _ROUNDS,
        partial(processor_time, partial(ElementTree.parse, P_HAUSEN)),
        partial(processor_time, partial(imported, P_HAUSEN)),
    )
    yield Figure(
        "import of P-Hausen / parsing its XML", whole / parse, f"{whole:.3f} s / {parse:.3f} s", at_most=5
    )
    parse, whole = best_of(
        _ROUNDS,
        partial(
            _process_time, "-c", "import sys, xml.etree.ElementTree as E; E.parse(sys.argv[1])", str(P_HAUSEN)
        ),
        partial(_process_time, "-m", "efes_sim", "import", str(P_HAUSEN), "-o", "station.yaml"),
    )
    yield Figure(
        "the same, each as a whole process", whole / parse, f"{whole:.3f} s / {parse:.3f} s", at_most=5
    )
    yield from tenfold("tenths of P-Hausen", _copies, 10, most_memory=12)
