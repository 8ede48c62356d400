"""What railML 2 and railML 3 have in common."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from efes_sim.railway.importers.plan import Origin


class Named(Protocol):
    @property
    def origin(self) -> Origin: ...

    @property
    def names(self) -> Sequence[str]:
        """Such as its name and its code, the better one first. One that it lacks is empty."""


def labels_of(objects: Sequence[Named]) -> list[str]:
    """Return the label of each object of one kind: its name if all names are unique, else its id."""
    labels = [each.origin.id for each in objects]
    for names in reversed(list(zip(*(each.names for each in objects), strict=True))):
        if max(Counter(filter(None, names)).values(), default=1) == 1:
            labels = [name or label for name, label in zip(names, labels, strict=True)]
    return labels
