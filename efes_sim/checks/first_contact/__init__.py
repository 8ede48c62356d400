"""Tells which settings would fit a partner that efes-sim meets for the first time."""

from functools import partial

from efes_sim.base.trace import Record
from efes_sim.checks.first_contact.advice import FirstContact as FirstContact
from efes_sim.checks.first_contact.identifiers import IdentifierAdviser
from efes_sim.checks.first_contact.link import LinkWatcher
from efes_sim.checks.first_contact.telegrams import TelegramWatcher
from efes_sim.checks.provocations import StationProvocations
from efes_sim.station.simulation import Simulation

_KINDS = frozenset({"telegram", "scp", "diagnostic"})


def attach(simulation: Simulation, provocations: StationProvocations) -> FirstContact:
    """Watch each connection with a program under test. Call this before the simulation starts."""
    contact = FirstContact(simulation.trace)
    watchers: dict[str | None, tuple[LinkWatcher, TelegramWatcher]] = {}
    for first in simulation.link_ends():
        link = LinkWatcher(first, contact, provocations)
        identifiers = IdentifierAdviser(first, simulation.station, contact)
        for end in first.controller:
            name = end.spec.id
            has_fault = partial(simulation.has_telegram_fault, name)
            watchers[name] = (
                link,
                TelegramWatcher(end, contact, provocations.of[name], identifiers, has_fault),
            )

    # One listener for all, since it runs for each record on the way of every answer.
    def on_record(record: Record) -> None:
        if record.kind not in _KINDS or record.element not in watchers:
            return
        link, telegrams = watchers[record.element]
        link.on_record(record)
        if record.kind == "telegram":
            telegrams.on_telegram(record.data)
        else:
            contact.on_record(record)

    simulation.trace.listen(on_record)
    return contact
