"""The objects of a railML 3 file as small trees, and the references between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from efes_sim.base.files.errors import describe
from efes_sim.railway.importers.plan import Track, check_count
from efes_sim.railway.importers.source import Element, XmlFile, origin_of

# By collection: the kind of its objects.
_COLLECTIONS = {
    "netElements": "netElement",
    "netRelations": "netRelation",
    "level": "networkResource",
    "switchesIS": "switchIS",
    "crossings": "crossing",
    "bufferStops": "bufferStop",
    "borders": "border",
    "signalsIS": "signalIS",
    "trainDetectionElements": "trainDetectionElement",
    "levelCrossingsIS": "levelCrossingIS",
    "derailersIS": "derailerIS",
    "visualization": "linearElementProjection",
    "tvdSections": "tvdSection",
    "switchesIL": "switchIL",
    "derailersIL": "derailerIL",
    "signalsIL": "signalIL",
    "routes": "route",
    "overlaps": "overlap",
    "routeRelations": "routeRelation",
    "usesTypes": "hasRouteType",
}
_GROUPS = (
    *_COLLECTIONS,
    *("infrastructure", "topology", "networks", "network", "functionalInfrastructure"),
    *("visualizations", "infrastructureVisualizations", "infrastructureVisualization"),
    *("interlocking", "assetsForIL", "assetsForInterlockings", "assetsForInterlocking"),
    *("specificIMs", "specificIM", "specificInfrastructureManagers", "specificInfrastructureManager"),
)
_NOT_OBJECTS = ("name", "designator")
_DEEPEST = 4


class Record:
    """An element with its attributes and children. An attribute that is absent reads as an empty text."""

    __slots__ = ("_attributes", "_children", "origin")

    def __init__(self, element: Element, depth: int = 0) -> None:
        self._attributes = dict(element.attrib)
        self._children = (
            [Record(each, depth + 1) for each in element.iterchildren("*")] if depth < _DEEPEST else []
        )
        self.origin = origin_of(element)

    def __getitem__(self, name: str) -> str:
        return self._attributes.get(name, "").strip()

    def all(self, *path: str) -> list["Record"]:
        """Return the elements at the end of a path of names."""
        found = [self]
        for tag in path:
            found = [each for parent in found for each in parent._children if each.origin.kind == tag]
        return found

    def first(self, *path: str) -> "Record | None":
        return next(iter(self.all(*path)), None)

    def references(self, *path: str) -> list[str]:
        return [each["ref"] for each in self.all(*path) if each["ref"]]

    def reference(self, *path: str) -> str:
        return next(iter(self.references(*path)), "")

    @property
    def names(self) -> Sequence[str]:
        name, designator = self.first("name"), self.first("designator")
        return name["name"] if name else "", designator["entry"] if designator else ""

    def count_of(self, prefix: str) -> int:
        """Return how many children have a name that starts like this."""
        return sum(each.origin.kind.startswith(prefix) for each in self._children)

    @property
    def is_aggregate(self) -> bool:
        return self.count_of("elementCollection") > 0


class Records:
    """All objects that are needed, by kind. Two kinds may use one id."""

    def __init__(self, file: XmlFile) -> None:
        self._by_kind: defaultdict[str, list[Record]] = defaultdict(list)
        self._by_id: dict[tuple[str, str], Record] = {}
        self.levels: defaultdict[str, set[str]] = defaultdict(set)
        """By the id of a netElement: the levels of description that it is in."""
        tracks = 0
        for element in file.objects(_GROUPS, {*_COLLECTIONS.values(), "hasAspect"}):
            record, parent = Record(element), element.getparent()
            kind = record.origin.kind
            if kind == "networkResource" and parent is not None:
                self.levels[record["ref"]].add(parent.get("descriptionLevel", "").casefold())
                continue
            self._by_kind[kind].append(record)
            if self._by_id.setdefault((kind, record["id"]), record) is not record and kind == "netElement":
                record.origin.refuse("is in the file twice")
            tracks += kind == "netElement" and not record.is_aggregate
            check_count(Track, tracks)
        for tag in _NOT_OBJECTS:
            del file.passed_over[tag]

    def __call__(self, kind: str) -> Iterator[Record]:
        return iter(self._by_kind[kind])

    def find(self, kind: str, id: str) -> Record | None:
        return self._by_id.get((kind, id))

    def named_by(self, record: Record, kind: str, id: str) -> Record:
        """Follow a reference of the record."""
        if not id:
            record.origin.refuse(f"names no {kind}")
        return self.find(kind, id) or record.origin.refuse(
            f"names the {kind} {describe(id)}, which is not in the file"
        )
