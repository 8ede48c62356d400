"""The objects of a railML 3 file as small trees, and the references between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from sys import intern

from efes_sim.base.files.errors import describe
from efes_sim.railway.importers.plan import Origin, Track, check_count
from efes_sim.railway.importers.source import Element, XmlFile, check_objects, origin_of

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
# The children of an object are kept too, so they count towards the limit.
_ELEMENTS_IN_OBJECT = 2


class Record:
    """An element with its attributes and children. An attribute that is absent reads as an empty text."""

    __slots__ = ("_attributes", "_children", "_kind", "_line")

    def __init__(self, element: Element, depth: int = 0) -> None:
        self._attributes = {
            intern(name): value for name, value in element.items() if name != "id" or not depth
        }
        inside = element.iterchildren("*") if depth < _DEEPEST else ()
        self._children = tuple(Record(each, depth + 1) for each in inside)
        self._kind, _, self._line = origin_of(element)

    @property
    def origin(self) -> Origin:
        return Origin(self._kind, self["id"], self._line)

    @property
    def size(self) -> int:
        """The number of its elements, with itself."""
        return 1 + sum(each.size for each in self._children)

    def __getitem__(self, name: str) -> str:
        return self._attributes.get(name, "").strip()

    def all(self, *path: str) -> list["Record"]:
        """Return the elements at the end of a path of names."""
        found = [self]
        for tag in path:
            found = [each for parent in found for each in parent._children if each._kind == tag]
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
        return sum(each._kind.startswith(prefix) for each in self._children)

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
        tracks = size = 0
        for element in file.objects(_GROUPS, {*_COLLECTIONS.values(), "hasAspect"}):
            record, parent = Record(element), element.getparent()
            kind = record.origin.kind
            if kind == "networkResource" and parent is not None:
                self.levels[record["ref"]].add(parent.get("descriptionLevel", "").casefold())
                continue
            self._by_kind[kind].append(record)
            check_objects((size := size + record.size) // _ELEMENTS_IN_OBJECT)
            if self._by_id.setdefault((kind, record["id"]), record) is not record and record["id"]:
                record.origin.refuse("is in the file twice")
            tracks += kind == "netElement" and not record.is_aggregate
            check_count(Track, tracks)
        file.passed_over.difference_update(_NOT_OBJECTS)

    def __call__(self, kind: str) -> Iterator[Record]:
        return iter(self._by_kind[kind])

    def find(self, kind: str, id: str) -> Record | None:
        return self._by_id.get((kind, id))

    def named_by(self, record: Record, kinds: str, id: str) -> Record:
        """Follow a reference of the record. `kinds` is one, or several such as "switchIL or switchIS"."""
        if not id:
            record.origin.refuse(f"names no {kinds}")
        found = (self.find(kind, id) for kind in kinds.split(" or "))
        return next(filter(None, found), None) or record.origin.refuse(
            f"names the {kinds} {describe(id)}, but the file has none with that id"
        )
