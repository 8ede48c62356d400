"""The time values under `timers`."""

from collections.abc import Iterable

from efes_protocol.units import SECOND
from efes_sim.base.files import Duration, PositiveDuration, Section, format_duration
from efes_sim.elements.settings import TimerRule

GENERIC_TIMERS = (
    TimerRule("Con_tmax_PDI_Connection", 20 * SECOND, "Eu.Gen.3624"),
    TimerRule("Con_tmax_No_Maintenance", 10 * SECOND, "Eu.Gen.4250", shortest=SECOND, longest=30 * SECOND),
)
BOOTING_TIMER = TimerRule("Con_tmax_Booting", 120 * SECOND, "Eu.Gen.158")
SMI_TIMERS = (
    TimerRule("Con_t_Ini_Def_Delay", 10 * SECOND, "Eu.Gen.3273", shortest=8 * SECOND, longest=20 * SECOND),
    TimerRule("Con_t_Ini_Step", 30 * SECOND, "Eu.Gen.3275", shortest=10 * SECOND, longest=60 * SECOND),
    TimerRule("Con_t_Ini_Max", 3600 * SECOND, "Eu.Gen.3274", shortest=600 * SECOND, longest=6000 * SECOND),
    TimerRule("Con_tmax_Response_MDM", 10 * SECOND, "Eu.Gen.161"),
    TimerRule("Con_tmax_DataTransmission", 300 * SECOND, "Eu.Gen.160"),
    TimerRule("Con_tmax_DataInstallation", 60 * SECOND, "Eu.Gen.159"),
    TimerRule("Con_tmax_SMI_Connection", 20 * SECOND, "Eu.Gen-SMI.167"),
)


def read_timers(section: Section | None, rules: Iterable[TimerRule]) -> dict[str, int]:
    """The values that the section sets."""
    if section is None:
        return {}
    by_name = {name: rule for rule in rules for name in (rule.name, rule.baseline3_name) if name}
    timers: dict[str, int] = {}
    for name, entry in section.fields(by_name, "timer").items():
        rule = by_name[name]
        if rule.name in timers:
            entry.error(f"{rule.baseline3_name} and {rule.name} are the same timer", "Keep one of them.")
        elif entry.data is not None:
            value = entry.parse(Duration if rule.zero_is_off else PositiveDuration)
            if value is not None:
                timers[rule.name] = value
                _warn_outside_range(entry, rule, value)
    return timers


def _warn_outside_range(entry: Section, rule: TimerRule, value: int) -> None:
    if rule.shortest is not None and rule.longest is not None and not rule.shortest <= value <= rule.longest:
        allowed = f"{format_duration(rule.shortest)} to {format_duration(rule.longest)}"
        entry.warn(f"{rule.name} is outside the standard's range of {allowed} ({rule.source})")
