"""The objects of a PlanPro file, cut down to the fields that are needed, and the references between them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from efes_sim.base.files.errors import describe
from efes_sim.railway.importers.plan import Track, UnreadableError, check_count
from efes_sim.railway.importers.source import Element, XmlFile, origin_of, tag_of

SPOT = "Punkt_Objekt_TOP_Kante"
AREA = "Bereich_Objekt_Teilbereich"

# LST_Zustand_Start is not among them, since it is the state before the works.
_GROUPS = ("LST_Zustand", "LST_Planung", "Fachdaten", "Ausgabe_Fachdaten", "LST_Zustand_Ziel", "Container")
_NOT_OBJECTS = (
    "Identitaet",
    "PlanPro_Schnittstelle_Allg",
    "Objektmanagement",
    "Untergewerk_Art",
    "LST_Zustand_Information",
)
_NAME = "Bezeichnung_Tabelle Bezeichnung_Aussenanlage"
# By type of object: its fields, and the parts whose presence tells something.
_FIELDS = {
    "TOP_Kante": "ID_TOP_Knoten_A ID_TOP_Knoten_B TOP_Anschluss_A TOP_Anschluss_B TOP_Laenge",
    "TOP_Knoten": "ID_GEO_Knoten",
    "GEO_Kante": "ID_GEO_Art ID_GEO_Knoten_A ID_GEO_Knoten_B",
    "GEO_Punkt": "ID_GEO_Knoten GK_X GK_Y GEO_KoordinatenSystem_LSys GEO_Koordinatensystem",
    "W_Kr_Gsp_Element": f"{_NAME} W_Kr_Gsp_Stellart Weiche_Vorzugslage",
    "W_Kr_Gsp_Komponente": f"{SPOT} ID_W_Kr_Gsp_Element Kreuzung Entgleisungsschuh",
    "Signal": f"{_NAME} {SPOT} Signal_Real Signal_Real_Aktiv Signal_Art",
    "Gleis_Abschluss": SPOT,
    "Gleis_Abschnitt": f"{_NAME} {AREA}",
    "FMA_Anlage": "ID_Gleis_Abschnitt FMA_Art",
    "FMA_Komponente": f"{_NAME} {SPOT} FMA_Komponente_Art",
    "BUE_Anlage": f"{_NAME} {SPOT} ID_BUE_Schnittstelle",
    "BUE_Gleisbezogener_Gefahrraum": f"{AREA} ID_BUE_Anlage",
    "Fstr_Zug_Rangier": "ID_Fstr_Fahrweg Fstr_Art Fstr_Rangier_Art Fstr_Rangier Fstr_Bedienstring "
    "ID_Fstr_DWeg",
    "Fstr_Fahrweg": f"{AREA} ID_Start ID_Ziel",
    "Fstr_DWeg": "ID_Fstr_Fahrweg Aufloesung_Verzoegerung ID_FMA_Anlage_Freimeldung",
    "Fstr_DWeg_W_Kr": "ID_Fstr_DWeg ID_W_Kr_Gsp_Element Element_Verschluss",
    "Fstr_Nichthaltfall": "ID_Fstr_Fahrweg ID_FMA_Anlage",
    "Fla_Schutz": "ID_Anforderer_Element Fahrt_Ueber ID_Fla_Signal ID_Fla_W_Gsp_Element Fla_W_Lage "
    "ID_Fla_Weitergabe_L ID_Fla_Weitergabe_R",
    "Fla_Freimelde_Zuordnung": "ID_Fla_Schutz ID_FMA_Anlage Fla_Raum_Freimeldung",
    "Fla_Zwieschutz": "ID_W_Element ID_Fla_Schutz_L ID_Fla_Schutz_R",
}
_PATTERNS = {
    kind: [f"{{*}}{name}" for name in ("Identitaet", *fields.split())] for kind, fields in _FIELDS.items()
}


def _value(field: Element) -> str:
    """A value is the text of the one child, Wert."""
    return (field[0].text or "").strip() if len(field) else ""


class Record:
    """One object. A field that is absent or empty reads as an empty text."""

    __slots__ = ("_values", "key", "origin", "rows")

    def __init__(self, element: Element) -> None:
        kind = tag_of(element)
        self._values: dict[str, list[str]] = {}
        self.rows: list[Mapping[str, str]] = []
        """Its places, or the parts of its area."""
        for field in element.iter(*_PATTERNS[kind]):
            tag = tag_of(field)
            if tag in (SPOT, AREA):
                self.rows.append({tag_of(each): _value(each) for each in field.iterchildren("*")})
            else:
                self._values.setdefault(tag, []).append(_value(field))
        self.key = self["Identitaet"].casefold()
        self.origin = origin_of(element, self["Identitaet"])

    def __getitem__(self, field: str) -> str:
        return self._values.get(field, [""])[0]

    def __contains__(self, field: str) -> bool:
        return field in self._values

    def is_copy_of(self, other: "Record") -> bool:
        """Several containers may hold the same object."""
        return (self._values, self.rows) == (other._values, other.rows)

    def reference(self, field: str) -> str:
        return self[field].casefold()

    def references(self, field: str) -> list[str]:
        return [value.casefold() for value in self._values.get(field, ()) if value]

    @property
    def label(self) -> str:
        return self["Bezeichnung_Tabelle"] or self["Bezeichnung_Aussenanlage"]


class Records:
    """The objects of all containers that hold the state after the works."""

    def __init__(self, file: XmlFile) -> None:
        self._by_kind: defaultdict[str, dict[str, Record]] = defaultdict(dict)
        for element in file.objects(_GROUPS, _FIELDS):
            record = Record(element)
            if not record.key:
                record.origin.refuse("has no Identitaet")
            if not self._by_kind[record.origin.kind].setdefault(record.key, record).is_copy_of(record):
                record.origin.refuse("is in the file twice, and the two differ")
            check_count(Track, len(self._by_kind["TOP_Kante"]))
        file.passed_over.difference_update(_NOT_OBJECTS)
        if not self._by_kind["TOP_Kante"]:
            raise UnreadableError(
                "this PlanPro file has no tracks (TOP_Kante) in LST_Zustand or LST_Zustand_Ziel\n"
                "Export the plan together with its topology."
            )

    def __call__(self, kind: str) -> Iterator[Record]:
        return iter(self._by_kind[kind].values())

    def find(self, kind: str, key: str) -> Record | None:
        return self._by_kind[kind].get(key.casefold())

    def named_by(self, record: Record, kind: str, key: str) -> Record:
        """Follow a reference of the record."""
        if not key:
            record.origin.refuse(f"names no {kind}")
        return self.find(kind, key) or record.origin.refuse(
            f"names the {kind} {describe(key)}, but the file has none with that id"
        )

    def grouped(self, kind: str, field: str) -> Mapping[str, list[Record]]:
        """Return the objects of a kind by the key that this field refers to."""
        groups = defaultdict(list)
        for record in self(kind):
            groups[record.reference(field)].append(record)
        return groups
