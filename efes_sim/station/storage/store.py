"""The items that an MDM has put on an element. They outlast reboots and power cuts."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from efes_sim.station.storage.items import FIRMWARE, Item, Transfer


@dataclass(frozen=True)
class Holdings:
    """An item that is not listed as installed is still the one that the station describes."""

    installed: Mapping[str, Item] = field(default_factory=dict)
    preloaded: Mapping[str, Item] = field(default_factory=dict)
    # How often the configuration and engineering data has changed (Eu.Gen.143).
    revision: int = 0

    def to_data(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        def items(key: str) -> dict[str, Item]:
            return {name: Item(**fields) for name, fields in data[key].items()}

        return cls(items("installed"), items("preloaded"), int(data["revision"]))


class Store:
    """Keeps no content, which nothing would read. Each change happens whole, or raises OSError."""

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

    def activate(self, name: str) -> None:
        self._commit(self._with_installed({name: self.holdings.preloaded[name]}), ())

    def install(self, transfers: Collection[Transfer]) -> None:
        """Baseline 3 has no preloading, and installs all that was sent in one step."""
        self._commit(self._with_installed({each.name: each.item for each in transfers}), transfers)

    def _with_installed(self, items: Mapping[str, Item]) -> Holdings:
        revision = self.holdings.revision + any(name != FIRMWARE for name in items)
        return Holdings({**self.holdings.installed, **items}, self._preloaded_without(items), revision)

    def _preloaded_without(self, names: Collection[str]) -> dict[str, Item]:
        return {name: item for name, item in self.holdings.preloaded.items() if name not in names}

    def _commit(self, holdings: Holdings, transfers: Collection[Transfer]) -> None:
        self.holdings = holdings
