"""Matches the keys that were typed with the keys that are known, in any letter case."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from efes_sim.base.files.errors import describe, shorten, suggest


class Overridden(str):
    """A key merged in with `<<` that the mapping also has in another letter case.

    Only the schema knows whether the two are one key or two identifiers.
    """

    __slots__ = ()


def is_extension(key: object) -> bool:
    """Whether the key has the form of one that only holds anchors or notes."""
    return isinstance(key, str) and key.startswith(("x-", "X-"))


def is_ignored(key: object, known: Collection[str]) -> bool:
    """Whether the key is an extension, and neither is a `known` name nor may be one misspelt.

    Users name channels and fields themselves. To ignore `x-1` beside `X1` or `x-2` would drop a check.
    """
    return is_extension(key) and not any(is_extension(name) or _bare(name) == _bare(key) for name in known)


def _bare(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


@dataclass(frozen=True, slots=True)
class BadKey:
    """A key that is unknown, or that repeats `twin` in another letter case."""

    key: str
    known: Collection[str]
    twin: str | None = None

    def explain(self, what: str = "key") -> tuple[str, str]:
        if self.twin is None:
            hint = suggest(self.key, self.known)
            outer, _, inner = self.key.partition(".")
            if ":" in self.key:
                hint = "Put a space after the colon."
            elif inner and outer.casefold() in self.known:
                hint = f'Write it as "{outer}: {{{shorten(inner)}: ...}}".'
            return f"there is no {what} {describe(self.key)} here", hint
        message = f"{describe(self.key)} and {describe(self.twin)} are the same {what}"
        return message, "Letter case makes no difference here. Keep one of the two."


def match_keys(typed: Collection[str], known: Mapping[str, str]) -> Iterator[tuple[str, str | BadKey]]:
    """Yield each typed key with its proper spelling, unless it is ignored. `known` comes from `spellings`."""
    taken: dict[str, str] = {}
    for key in typed:
        if isinstance(key, Overridden):
            continue
        name = known.get(key) or known.get(str(key).casefold())
        if name is None:
            if not is_ignored(key, known):
                yield key, BadKey(str(key), dict.fromkeys(known.values()))
        elif name != key and (name in taken or _spelled_properly(name, typed)):
            yield key, BadKey(key, (), taken.get(name, name))
        else:
            taken[name] = key
            yield key, name


def _spelled_properly(name: str, typed: Iterable[str]) -> bool:
    return any(key == name and not isinstance(key, Overridden) for key in typed)


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Return each name under itself and under its case-folded form."""
    exact = {name: name for name in names}
    return {name.casefold(): name for name in exact} | exact
