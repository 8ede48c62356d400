"""The items that an MDM has put on an element. They outlast reboots and power cuts."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self

from efes_sim.station.storage.items import FIRMWARE, FIRST_VERSION, SAFETY_DATA, Item, Transfer, md5

_NO_DATA = md5(b"")
_ITEM_TYPES = {item_field.name: item_field.type for item_field in fields(Item)}


@dataclass(frozen=True)
class Holdings:
    """The items that an element holds. One that is not listed is still as the station describes it."""

    installed: Mapping[str, Item] = field(default_factory=dict)
    preloaded: Mapping[str, Item] = field(default_factory=dict)
    # How often the configuration and engineering data has changed (Eu.Gen.143).
    revision: int = 0

    def to_data(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_data(cls, data: object) -> Self:
        """Read what `to_data` has written. Raises ValueError for anything else."""
        if not isinstance(data, Mapping) or not isinstance(data.get("revision"), int):
            raise ValueError('"revision" is missing, or is no whole number')
        return cls(_read_items(data, "installed"), _read_items(data, "preloaded"), data["revision"])


def _read_items(data: Mapping[str, Any], key: str) -> dict[str, Item]:
    if not isinstance(data.get(key), Mapping):
        raise ValueError(f'"{key}" is missing, or is no list of items by name')
    items = {}
    for name, values in data[key].items():
        if not _is_item(values):
            raise ValueError(f'an entry under "{key}" does not describe an item')
        items[name] = Item(**values)
    return items


def _is_item(values: object) -> bool:
    if not isinstance(values, Mapping) or not {"version", "checksum"} <= values.keys():
        return False
    return all(type(value) is _ITEM_TYPES.get(key) for key, value in values.items())


class Store:
    """Keeps one element's holdings in memory. Its SMI changes them.

    It keeps no content, since nothing would read that. Each change happens whole, or raises OSError.
    """

    def __init__(self, holdings: Holdings | None = None) -> None:
        self.holdings = holdings or Holdings()

    def begin(self, name: str) -> Transfer:
        return Transfer(name, None)

    def preload(self, transfer: Transfer) -> None:
        preloaded = {**self.holdings.preloaded, transfer.name: transfer.item}
        self._commit(replace(self.holdings, preloaded=preloaded), (transfer,))

    def forget_preloaded(self, name: str) -> None:
        if name in self.holdings.preloaded:
            self._commit(replace(self.holdings, preloaded=self._preloaded_without((name,))), ())

    def activate(self, name: str, first_css: str = _NO_DATA) -> None:
        """Install a preloaded item. `first_css` is the CSS of the data that the station describes."""
        self._commit(self._with_installed({name: self.holdings.preloaded[name]}, first_css), ())

    def install(self, transfers: Collection[Transfer], first_css: str = _NO_DATA) -> None:
        """Install all that was sent in one step, as Baseline 3 does, which has no preloading."""
        items = {transfer.name: transfer.item for transfer in transfers}
        self._commit(self._with_installed(items, first_css), transfers)

    def installed(self, name: str, first_css: str) -> Item:
        first = Item(FIRST_VERSION, first_css if name == SAFETY_DATA else _NO_DATA)
        return self.holdings.installed.get(name, first)

    def _with_installed(self, items: Mapping[str, Item], first_css: str) -> Holdings:
        revision = self.holdings.revision
        changed = {name for name in items if items[name].checksum != self.installed(name, first_css).checksum}
        if changed - {FIRMWARE}:
            revision += 1
        return Holdings({**self.holdings.installed, **items}, self._preloaded_without(items), revision)

    def _preloaded_without(self, names: Collection[str]) -> dict[str, Item]:
        return {name: item for name, item in self.holdings.preloaded.items() if name not in names}

    def _commit(self, holdings: Holdings, transfers: Collection[Transfer]) -> None:
        self.holdings = holdings
