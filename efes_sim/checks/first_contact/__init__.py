"""Tells which settings would fit a partner that efes-sim meets for the first time."""

from efes_sim.checks.first_contact.advice import FirstContact as FirstContact
from efes_sim.checks.first_contact.identifiers import IdentifierAdviser
from efes_sim.checks.first_contact.link import LinkWatcher
from efes_sim.checks.first_contact.telegrams import TelegramWatcher
from efes_sim.checks.provocations import StationProvocations
from efes_sim.station.simulation import Simulation


def attach(simulation: Simulation, provocations: StationProvocations) -> FirstContact:
    """Watch each connection with a program under test. Call this before the simulation starts."""
    contact = FirstContact(simulation.trace)
    links = {end.spec.id: LinkWatcher(end, contact, provocations) for end in simulation.link_ends()}
    for first in simulation.link_ends():
        identifiers = IdentifierAdviser(first, simulation.station, contact)
        for end in first.controller:
            TelegramWatcher(end, contact, provocations.of[end.spec.id], identifiers)
    listeners = {end.spec.id: links[end.controller[0].spec.id].on_record for end in simulation.ends()}
    simulation.trace.listen(provocations.route(listeners))
    return contact
