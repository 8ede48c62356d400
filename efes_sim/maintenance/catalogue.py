"""The files of an MDM, named as in Eu.Gen.3934 to 3940."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from efes_sim.maintenance.items import FIRMWARE, OTHER_DATA, SAFETY_DATA, md5

# FW is ours: the standard names no firmware file. DC and DS are for the MDM's own use, and are never sent.
_NAME = re.compile(r"(.+)_(SRD|CSS|NSRD|CSNS|DC|DS|FW)_([0-9]{8}_[0-9]{4})(?:\.[A-Za-z0-9]{1,10})?")
_CONTENT = {SAFETY_DATA: "SRD", OTHER_DATA: "NSRD", FIRMWARE: "FW"}
_CHECKSUM = {"SRD": "CSS", "NSRD": "CSNS"}
_HEX_CHECKSUM = re.compile(rb"(?:\xef\xbb\xbf)?\s*([0-9a-fA-F]{32})(?:\s.*)?", re.DOTALL)


class FileName(NamedTuple):
    element: str
    type: str
    stamp: str


class Offer(NamedTuple):
    """The newest file for an item, and the checksum that the MDM sends with it."""

    name: str
    content: bytes
    checksum: bytes


def parse_name(name: str) -> FileName:
    """Raises ValueError for a name outside the scheme."""
    match = _NAME.fullmatch(name)
    if match is None:
        raise ValueError(
            f'"{name}" is not named like W1_SRD_20260131_1200, with SRD, CSS, NSRD, CSNS, DC, DS or FW'
        )
    try:
        datetime.strptime(match[3], "%Y%m%d_%H%M")
    except ValueError:
        raise ValueError(f'"{name}" does not end in a real date and time, as yyyymmdd_hhmm') from None
    return FileName(*match.groups())


def check_content(name: str, content: bytes) -> None:
    """Raises ValueError for a checksum file that holds no checksum."""
    if parse_name(name).type in _CHECKSUM.values():
        _read_checksum(name, content)


def _read_checksum(name: str, content: bytes) -> bytes:
    if len(content) == 16:
        return content
    if match := _HEX_CHECKSUM.fullmatch(content):
        return bytes.fromhex(match[1].decode())
    raise ValueError(f'"{name}" must hold an MD5 (Eu.Gen.3930), as 16 bytes or as 32 hex digits')


def newest_offers(files: Mapping[str, bytes]) -> dict[str, Offer]:
    """By item, from one element's files. Without a checksum file of the same time, the MDM calculates it."""
    names = {parse_name(name)[1:]: name for name in sorted(files)}
    offers = {}
    for item, file_type in _CONTENT.items():
        if stamp := max((stamp for each, stamp in names if each == file_type), default=None):
            name, beside = names[file_type, stamp], names.get((_CHECKSUM.get(file_type, ""), stamp))
            checksum = _read_checksum(beside, files[beside]) if beside else bytes.fromhex(md5(files[name]))
            offers[item] = Offer(name, files[name], checksum)
    return offers
