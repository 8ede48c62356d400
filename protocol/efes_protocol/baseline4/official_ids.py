"""The ids that Eu.Doc.119, version 1.0 (3.A), gives to the rows of the Baseline 4 PDI machines.

The tables have ids of our own, such as B4.Sec.04, and stored files and users' programs depend on them. So
our id is the key everywhere. Translate with `own_id` where a user's id comes in, and with `shown_id` where
an id goes out to a person.
"""

# In the order of our rows, from 01. A row of ours that passes a junction has the id of the deciding branch.
_NUMBERS = {
    "Sec": "560 562 565 567 289 290 558 254 257 285 563 280 568 264 267 247 506 507 510 508 "
    "509 248 271 556 276 277 278",
    "Prim": "335 334 331 330 349 350 375 374 359 358 397 380 377 364 387 388 390 389 391 392 "
    "393 394 395 398 353 473 472 339 338 343 342",
    "AdjPrim": "71 106 107 105 101 92 88 95 98 85 111 112 113 116 117 118 120 75 74 78 79",
    "AdjSec": "143 154 153 184 164 170 167 149 495 496 145 494 493 492 178 179 180 177",
}

OFFICIAL_IDS = {
    f"B4.{machine}.{place:02}": f"Eu.Gen-SCI.{number}"
    for machine, numbers in _NUMBERS.items()
    for place, number in enumerate(numbers.split(), 1)
}
"""The official id for each of ours."""

_OWN_IDS = {official: own for own, official in OFFICIAL_IDS.items()}


def official_id(name: str | None) -> str | None:
    """Return the official id for one of ours, such as B4.Sec.04, and None for anything else."""
    return OFFICIAL_IDS.get(name) if name else None


def shown_id(name: str) -> str:
    """Return the id that people are shown. Any id but one of ours stays as it is."""
    return OFFICIAL_IDS.get(name, name)


def own_id(name: str) -> str:
    """Return the id by which the tables know a row, given either of its ids. Any other stays as it is."""
    return _OWN_IDS.get(name, name)
