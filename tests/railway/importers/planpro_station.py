"""An invented station in PlanPro: a line with a loop.

                          loop    N2>      D1 (a derailer on the spur)
                        .-----------------.
        A>             /  <P2              \\
    ---------------- W1 ------------------ W2 ------||------- H1 --------
         west              main   N1>           east           \\--- spur ]
"""

from tests.railway.importers.plans import area, edge, field, record, spot


def light(key, kind, *places):
    screen = field("Signal_Real_Aktiv_Schirm", field("Signal_Art", kind))
    real = field("Signal_Real", field("Signal_Real_Aktiv", field("ID_Stellelement", "x")), screen)
    return record("Signal", key, *places, real, label=key)


def point(key, *places, how="elektrisch_ferngestellt", part="Zungenpaar"):
    element = record(
        "W_Kr_Gsp_Element", key, field("W_Kr_Gsp_Element_Allg", field("W_Kr_Gsp_Stellart", how)), label=key
    )
    parts = (
        record("W_Kr_Gsp_Komponente", f"{key}#{n}", each, field(part), ID_W_Kr_Gsp_Element=key)
        for n, each in enumerate(places)
    )
    return element + "".join(parts)


def section(name, covered, kind="Achszaehlanlage", systems=1):
    own = (
        record("FMA_Anlage", f"fma {name}{'+' * n}", FMA_Art=kind, ID_Gleis_Abschnitt=f"area {name}")
        for n in range(systems)
    )
    return record("Gleis_Abschnitt", f"area {name}", area(covered), label=name) + "".join(own)


def route(name, start, goal, covered, kind="ZR", overlap=None):
    way = record("Fstr_Fahrweg", f"way {name}", area(covered), ID_Start=start, ID_Ziel=goal)
    general = field("Fstr_Zug_Rangier_Allg", field("Fstr_Art", kind), field("Fstr_Bedienstring", name))
    more = field("Fstr_Zug", field("Fstr_Zug_DWeg", field("ID_Fstr_DWeg", overlap))) if overlap else ""
    return way + record("Fstr_Zug_Rangier", f"route {name}", general, more, ID_Fstr_Fahrweg=f"way {name}")


def protection(key, element, side, **fields):
    return record("Fla_Schutz", key, ID_Anforderer_Element=element, Fahrt_Ueber=side, **fields)


TRACK = "".join(
    [
        edge("west", 500, "n0 Ende", "n1 Spitze"),
        edge("main", 500, "n1 Rechts", "n2 Links"),
        edge("loop", 510, "n2 Rechts", "n1 Links"),  # It runs from east to west.
        edge("east", 400, "n2 Spitze", "n3 Spitze"),
        edge("line", 600, "n3 Links", "n4 Ende"),
        edge("spur", 104, "n3 Rechts", "n5 Ende"),
        point("W1", spot("main", 0) + spot("loop", 510)),
        point("W2", spot("main", 500) + spot("loop", 0)),
        point("H1", spot("line", 0) + spot("spur", 0), how="mechanisch_ortsgestellt"),
        point("D1", spot("spur", 50, "gegen"), part="Entgleisungsschuh"),
        record("Gleis_Abschluss", "stop", spot("spur", 100, "in")),
    ]
)
SIGNALS = "".join(
    [
        light("Va", "Vorsignal", spot("west", 10, "in")),
        light("A", "Mehrabschnittssignal", spot("loop", 300, "in"), spot("west", 400, "in")),
        light("N1", "Hauptsperrsignal", spot("main", 420, "in")),
        light("N2", "Hauptsignal", spot("loop", 85, "gegen")),
        light("P2", "Sperrsignal", spot("loop", 425, "in")),
        light("Zs3", "andere", spot("west", 399, "in")),
        record(
            "Signal", "Ra12", spot("main", 50), field("Signal_Real", field("Signal_Befestigungsart", "Pfahl"))
        ),
        record("Signal", "Line", spot("line", 200, "in"), field("Signal_Fiktiv"), label="Line"),
    ]
)
SECTIONS = "".join(
    [
        section("TA", "west 0 400", "NF_Gleisstromkreis", systems=2),
        section("W1", "west 400 500, main 0 80, loop 425 510"),
        section("T1", "main 80 419.992"),
        section("T2", "loop 85 425"),
        section("W2", "main 419.992 500, loop 0 85, east 0 100"),
        section("TE", "east 100 400, line 0 660, spur 0 104"),
    ]
)
CROSSINGS = "".join(
    [
        record("BUE_Anlage", "road", spot("east", 190), label="Bü 1,2", ID_BUE_Schnittstelle="x"),
        record("BUE_Gleisbezogener_Gefahrraum", "width", area("east 195 205"), ID_BUE_Anlage="road"),
        record("BUE_Anlage", "lane", spot("line", 500), label="Bü 2"),
    ]
)
ROUTES = "".join(
    [
        route("A.N1", "A", "N1", "main 0 420, west 400 500", overlap="D"),
        route("A.N2", "A", "N2", "west 400 500, loop 85 510"),
        route("N1.Line", "N1", "Line", "east 0 400, line 0 200, main 420 500"),
        route("N1-Line", "N1", "Line", "east 0 400, line 0 200, main 420 500", "RR"),
        record("Fstr_Fahrweg", "way D", area("main 420 500, east 0 150"), ID_Start="N1"),
        record("Fstr_DWeg", "D", ID_Fstr_Fahrweg="way D", Aufloesung_Verzoegerung=32),
        record(
            "Fstr_DWeg_W_Kr", "D W2", ID_Fstr_DWeg="D", ID_W_Kr_Gsp_Element="W2", Element_Verschluss="true"
        ),
        record("Fstr_Nichthaltfall", "late", ID_Fstr_Fahrweg="way A.N1", ID_FMA_Anlage="fma W1"),
        protection("f1", "W1", "rechts", ID_Fla_Signal="P2"),
        record("Fla_Freimelde_Zuordnung", "f1 T2", ID_Fla_Schutz="f1", ID_FMA_Anlage="fma T2"),
        protection("f2", "H1", "links", ID_Fla_Weitergabe_L="f3"),
        protection("f3", "none", "Spitze", ID_Fla_W_Gsp_Element="D1"),
    ]
)
ALL = TRACK + SIGNALS + SECTIONS + CROSSINGS + ROUTES
