"""The settings that every kind of element has."""

from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field

from efes_protocol.telegrams.generic import LONGEST_CHECKSUM
from efes_protocol.units import MILLISECOND
from efes_sim.base.files import Duration, Hex, Identifier, Model, OneOrMore


def _fits_the_version_check(css: str) -> str:
    if len(css) > 2 * LONGEST_CHECKSUM[4]:
        limit = f"a CSS has at most {LONGEST_CHECKSUM[4]} bytes (Eu.SCI-XX.PDI.91)"
        raise ValueError(f"{limit}, but this one has {len(css) // 2}")
    return css


Css: TypeAlias = Annotated[Hex, AfterValidator(_fits_the_version_check)]
PdiVersion: TypeAlias = Annotated[int, Field(ge=0, le=255)]
Release: TypeAlias = Literal[2, 4]


@dataclass(frozen=True)
class TimerRule:
    """A time value of the standard, as it is set under `timers`. Leaving its range is only a warning."""

    name: str
    default: int
    source: str
    shortest: int | None = None
    longest: int | None = None
    baseline3_name: str | None = None
    zero_is_off: bool = False


class Expectations(Model):
    """What the interlocking holds about an element, where it differs from the element's own data."""

    pdi_version: OneOrMore[PdiVersion] | None = None
    """One version or, in Baseline 4, several to try in order."""
    css: Css | None = None
    """The CSS that the interlocking holds."""


class ConnectionSettings(Model):
    """What field elements and adjacent systems have in common."""

    release: Release = 2
    """The release of Baseline 4. Left out: the station's."""
    technical_id: Identifier | None = None
    """The identifier in generic telegrams, such as the version check. Left out: the element's key."""
    pdi_version: PdiVersion = 1
    """The element's own PDI version. Left out: 1, but 5 for a light signal of Release 4."""
    css: Css | None = None
    """The CSS itself, in place of `safety_data`."""
    css_used: bool = True
    """Baseline 3 only: Con_Checksum_Data_Used, at both ends."""
    expects: Expectations | None = None
    """What the interlocking holds, where it differs."""


class Nameplate(Model):
    """What the SDI tells about the device (Eu.Gen.130 to 146)."""

    manufacturer: str = "efes-sim"
    model: str | None = None
    """Left out: the element's type."""
    serial_number: str | None = None
    """Left out: the element's id."""
    hardware_revision: str = "1"
    software_revision: str = "1"
    """Until firmware is activated, whose version then takes its place."""


class ElementSettings(ConnectionSettings):
    """A kind of element adds its own settings to these."""

    boot_time: Duration = 500 * MILLISECOND
    """How long BOOTING takes."""
    powered: bool = True
    """Whether the element has power at the start."""
    mdm_used: bool = False
    """Con_MDM_Used: whether the element asks an MDM for new data."""
    nameplate: Nameplate | None = None
    """What the SDI tells about the device."""
