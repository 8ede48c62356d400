"""What a file or a folder holds for an element."""

from contextlib import suppress
from pathlib import Path

from efes_sim.base.files import InputError
from efes_sim.station.storage.items import ITEM_LIMIT, ITEMS, MAX_ITEM_SIZE, md5
from efes_sim.station.storage.mdm_files import CHECKSUM_TYPES, FileName, Offer, newest_offers, parse_name

_ITEM_NAMES = ", ".join(ITEMS[4])


def read_offers(path: Path, element: str, item: str | None) -> dict[str, Offer]:
    """By item. Without `item`, the files' names tell; a checksum file beside a file counts."""
    path.stat()
    if item is not None:
        if item not in ITEMS[4]:
            raise InputError(f'there is no item "{item}". Choose from: {_ITEM_NAMES}.')
        content = _read(path)
        return {item: Offer(path.name, content, bytes.fromhex(md5(content)))}
    try:
        offers = newest_offers({each.name: _read(each) for each in _files(path, element)})
    except ValueError as error:
        raise InputError(str(error)) from None
    if not offers:
        way_out = f"Name files like {element}_SRD_20260131_1200, or give one file and --item ({_ITEM_NAMES})."
        raise InputError(f"{path} has no data for {element}. {way_out}")
    return offers


def _files(path: Path, element: str) -> list[Path]:
    if path.is_dir():
        return [each for each in path.iterdir() if each.is_file() and _name(each).element == element]
    own = _name(path)
    checksum = own._replace(type=CHECKSUM_TYPES.get(own.type, ""))
    beside = [each for each in path.parent.iterdir() if _name(each) == checksum]
    return [path, *beside] if own.element == element else []


def _name(path: Path) -> FileName:
    with suppress(ValueError):
        return parse_name(path.name)
    return FileName("", "", "")


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is not a file")
    if path.stat().st_size > MAX_ITEM_SIZE:
        raise InputError(f"{path} is too large: {ITEM_LIMIT}")
    return path.read_bytes()
