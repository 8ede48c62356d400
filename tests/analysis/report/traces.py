"""Traces written by hand, and a report read back as a browser would."""

import json
from html.parser import HTMLParser

from efes_sim.analysis.report.formats import writer_for
from efes_sim.analysis.report.request import ReportScope, Request

NAME = '<b>&"x'
HOSTILE = "</p></title><script>alert(1)</script>\n```\nP0->>P9: x; %%{init}%% #59; \x1b[2J \ud800 {{7*7}}"


def opening(elements=("W1",), name="a scenario", kind="point", **scenario):
    station = {"interlocking": {"id": "EIL01"}, "elements": {each: {"type": kind} for each in elements}}
    header = {"format": 1, "version": "0.1.0", "seed": 7, "sides": ["element"], "station": station}
    return line(0, None, "run", **header) | ({"scenario": {"name": name, **scenario}} if name else {})


def line(t, element, kind, **data):
    return {"t": t, "element": element, "kind": kind, **data}


def telegram(t, element="W1", name="Cd_Move_Point", **fields):
    return line(t, element, "telegram", direction="to_element", name=name, fields=fields)


def finding(t, element="W1", text="too early", severity="error", requirement="ALL.02"):
    about = {"side": "interlocking", "baseline": 4, "telegram": None, "hex": None}
    return line(t, element, "finding", severity=severity, requirement=requirement, text=text, **about)


def passed(t=1):
    return line(t, None, "result", passed=True)


def failed(t=1, expected="this", instead="that"):
    return line(t, None, "result", passed=False, expected=expected, instead=instead)


def hostile():
    bad = {"direction": "from_element", "name": None, "error": "formal", "why": HOSTILE}
    return [
        opening([NAME], HOSTILE, requirements=[HOSTILE]),
        line(0, None, "step", step={"note": HOSTILE}),
        line(0, NAME, "state", values={"position": HOSTILE}),
        telegram(1, NAME, text=HOSTILE),
        line(1, NAME, "telegram", **bad),
        finding(2, NAME, HOSTILE),
        failed(3, HOSTILE, HOSTILE),
    ]


def write(folder, lines, tail=""):
    path = folder / "t.jsonl"
    path.write_text("".join(json.dumps(each) + "\n" for each in lines) + tail)
    return path


def report(folder, lines, suffix=".html", tail="", **selection):
    request = Request(write(folder, lines, tail), lambda problem: None, ReportScope(**selection))
    return writer_for(folder / f"r{suffix}")(request).decode()


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(html)
        self.text = " ".join(" ".join(text for tag, text in self.pieces if tag != "style").split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.pieces.append((self.tags[-1] if self.tags else None, data))

    @property
    def verdict(self):
        return next(text for tag, text in self.pieces if tag == "h1")
