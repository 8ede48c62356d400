"""The light signal's controller: rules LS.01 to LS.21, and the tester's inputs."""

from collections.abc import Container, Mapping, Sequence
from random import Random
from typing import Annotated, Any, ClassVar, TypeAlias

from efes_protocol.telegrams import INTERFACES, Layout, Telegram, TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_protocol.telegrams.light_signal import NOT_APPLICABLE, SIGNAL_VECTOR
from efes_sim.base.actions import ChoicesFrom, ValueType, action
from efes_sim.base.files import Hex, YamlNode
from efes_sim.elements.behaviour import (
    Behaviour,
    Fields,
    Host,
    RuleIds,
    SafeValues,
    SignalAspect,
    Situation,
)
from efes_sim.elements.light_signal.settings import (
    LONGEST_SWITCHING_TO_STOP,
    NO_ASPECT,
    UNLIT_CODE,
    LightSignalSettings,
    Luminosity,
    check_aspects,
    check_switching_time,
    why_no_aspect,
)
from efes_sim.elements.settings import ConnectionSettings

AspectName: TypeAlias = Annotated[str, ChoicesFrom(LightSignalSettings.aspect_names)]
AnyAspect: TypeAlias = Annotated[str | None, ChoicesFrom(LightSignalSettings.aspect_names)]

_ASPECT_COMMAND = "Cd_Indicate_Signal_Aspect"
_ASPECT_MESSAGE = "Msg_Indicated_Signal_Aspect"
_LUMINOSITY_MESSAGE = "Msg_Set_Luminosity"
_NATIONAL_STATES = frozenset({"NO_OPERATING_VOLTAGE", "FALLBACK_MODE"})
# How often a campaign commands an aspect dark.
_CHANCE_OF_DARK = 0.1
# In Release 4, a record of a rule also cites the requirement of Eu.Doc.32 that the rule belongs to.
_REQUIREMENTS = {
    **dict.fromkeys(("LS.01", "LS.04", "LS.05", "LS.06", "LS.07", "LS.08", "LS.17", "LS.18"), "Eu.LS.6510"),
    **dict.fromkeys(("LS.10", "LS.12", "LS.13", "LS.14", "LS.20"), "Eu.LS.6669"),
    **dict.fromkeys(("LS.02", "LS.03", "LS.11", "LS.15", "LS.16"), "Eu.LS.7299"),
    "LS.09": "Eu.LS.6635",
    "LS.21": "Eu.LS.6120",
}

_NO_INFORMATION = 0xFE
# The values that add nothing to an aspect.
_UNUSED: dict[str, tuple[int | str, ...]] = {
    **dict.fromkeys(SIGNAL_VECTOR[1:], (NOT_APPLICABLE,)),
    **dict.fromkeys(("downgrade", "route"), (NOT_APPLICABLE, _NO_INFORMATION)),
    **dict.fromkeys(("route_in_advance", "route_in_rear"), ("no_information",)),
    "dark": ("lit",),
}


class LightSignal(Behaviour[LightSignalSettings]):
    """The controller of a light signal. It sets the commanded aspect, or a lower one if lamps have failed.

    The variable `set_aspect` is what the controller has set, and `aspect` what the lamps show. Each input
    ends in `_evaluate`, which applies the faults and reports the changes.
    """

    kind = "light_signal"
    track_role = "signal"
    interface = INTERFACES["ls"]
    settings_model = LightSignalSettings
    status_messages = (_ASPECT_MESSAGE, _LUMINOSITY_MESSAGE)
    documented_rule_ids = RuleIds("LS", 21)
    timeline_variables = ("aspect",)
    telegram_gists: ClassVar = dict.fromkeys(
        ("Cd_Set_Luminosity", _LUMINOSITY_MESSAGE), "{luminosity} luminosity"
    )
    node_set_entry = "efes_sim.elements.light_signal.node_set:LIGHT_SIGNAL"

    def __init__(self, settings: LightSignalSettings, host: Host) -> None:
        super().__init__(settings, host)
        self._is_release4 = settings.release == 4
        self._codes = settings.codes_by_aspect()
        fields = self._layouts(settings, host.baseline)[_ASPECT_MESSAGE].fields
        self._blank = {field.name: field.default for field in fields} | {"basic_aspect": UNLIT_CODE}
        self._switching = host.timer(self._switch)
        self._faulty_lamps: set[str] = set()
        self._faulty_luminosities: set[str] = set()
        self._wrongly_sensed: str | None = None
        self._connected = False
        self._newest_command: Mapping[str, Any] = {}
        # The fields of the aspect message, as they were last published.
        self._indicated: Mapping[str, Any] = self._blank
        self._luminosity: str = settings.Con_Luminosity
        self._forget_commands()

    @classmethod
    def _layouts(cls, settings: LightSignalSettings, baseline: int) -> Mapping[str, Layout]:
        return {layout.name: layout for layout in cls.interface.layouts_of(baseline, settings.release)}

    @classmethod
    def variables(cls, settings: LightSignalSettings, baseline: int) -> Mapping[str, ValueType]:
        layouts = cls._layouts(settings, baseline)
        reported = {
            field.name: field.values or (int if field.kind == "integer" else Hex)
            for message in cls.status_messages
            for field in layouts[message].fields
        }
        return dict.fromkeys(("aspect", "set_aspect"), (*settings.aspects, NO_ASPECT)) | reported

    @classmethod
    def partner_settings(cls, element: str, settings: LightSignalSettings) -> Mapping[str, Any]:
        aspects = settings.codes_by_aspect()
        meanings = {name: settings.meaning(name) for name in aspects}
        data = {"aspects": aspects, "most_restrictive": settings.most_restrictive, "meanings": meanings}
        if settings.release != 4:
            return data
        codec = cls.make_codec(settings, 4).for_release(4)
        # The identifiers do not matter, since the header is cut off.
        commands = {name: codec.encode(_ASPECT_COMMAND, "-", "-", codes) for name, codes in aspects.items()}
        return data | {"aspect_payloads": {name: each[HEADER_SIZE:].hex() for name, each in commands.items()}}

    @classmethod
    def partner_notes(cls, settings: LightSignalSettings, baseline: int) -> Sequence[str]:
        if settings.release != 4 or settings.repeat_status:
            return ()
        return [
            f"{cls.kind}, Release 4: a real signal may send its status again on entering ESTABLISHED "
            "(Eu.LS.7299); repeat_status: true does that"
        ]

    @classmethod
    def signal_aspects(cls, settings: LightSignalSettings) -> Mapping[str, SignalAspect]:
        """The usual stop aspect is the most restrictive one. The usual other one is no other's downgrade."""
        lower = {name for aspect in settings.aspects.values() for name in aspect.lower_aspects()}
        codes = settings.codes_by_aspect()
        names = sorted(
            settings.aspects,
            key=lambda name: (name != settings.most_restrictive, name in lower, name != "proceed"),
        )
        return {name: SignalAspect(settings.meaning(name), codes[name]) for name in names}

    @classmethod
    def aspect_name(cls, settings: LightSignalSettings, fields: Fields) -> str | None:
        """In Release 4 the signal's own choice decides, also between aspects that fit equally well."""
        if settings.release == 4:
            return settings.aspect_with(fields)
        return super().aspect_name(settings, fields)

    @classmethod
    def without_unused(cls, settings: ConnectionSettings, values: Fields) -> Fields:
        shown = {name: value for name, value in values.items() if value not in _UNUSED.get(name, ())}
        national = str(shown.pop("national", ""))
        # Station files leave out the unused bytes at the end too.
        filler = "fe" if settings.release == 4 else "00"
        while national.endswith(filler):
            national = national.removesuffix(filler)
        return shown | {"national": national} if national else shown

    @classmethod
    def unused_values(cls, settings: LightSignalSettings, baseline: int) -> Mapping[str, Container[str]]:
        unused: dict[str, Container[str]] = {}
        if not settings.Con_Intentionally_Dark:
            unused["dark"] = ("dark",)
        if settings.Luminosity_Set_Unchangeable:
            unused["luminosity"] = {"day", "night"} - {settings.Con_Luminosity}
        return unused

    @classmethod
    def operating_time(cls, settings: LightSignalSettings, timers: Mapping[str, int]) -> int:
        return settings.switching_time

    @classmethod
    def safe_state_values(cls, settings: LightSignalSettings, situation: Situation) -> SafeValues:
        """LS.17 and LS.18 bind only `set_aspect`, because a faulty signal may show any `aspect`."""
        aspect = settings.most_restrictive
        if situation.est in ("NO_OPERATING_VOLTAGE", "FALLBACK_MODE") and settings.national_aspect:
            aspect = settings.national_aspect
        return {"set_aspect": (aspect, NO_ASPECT)}

    @classmethod
    def campaign_fields(cls, settings: LightSignalSettings, command: str, random: Random) -> Fields | None:
        """Codes that are drawn one by one would hardly ever make up an aspect."""
        if command != _ASPECT_COMMAND:
            return None
        dark = {"dark": "dark"} if random.random() < _CHANCE_OF_DARK else {}
        aspect = random.choice(list(settings.aspects.values()))
        fields = {**aspect.codes(), **dark}
        if aspect.downgrade_choices:
            fields.setdefault("downgrade", random.choice([NOT_APPLICABLE, *aspect.downgrade_choices]))
        return fields

    @classmethod
    def command_presets(cls, settings: LightSignalSettings, command: str) -> Mapping[str, Fields]:
        if command != _ASPECT_COMMAND:
            return {}
        return settings.codes_by_aspect()

    @classmethod
    def check_settings(cls, settings: LightSignalSettings, baseline: int, section: YamlNode) -> None:
        check_aspects(settings, section)
        check_switching_time(settings, section)

    @classmethod
    def check_telegram(cls, settings: LightSignalSettings, baseline: int, telegram: Telegram) -> None:
        code = telegram.fields.get("basic_aspect")
        if code is None or (telegram.name == _ASPECT_MESSAGE and code == UNLIT_CODE):
            return
        if settings.aspect_with(telegram.fields) is None:
            raise TelegramError("local_value", why_no_aspect(settings, telegram.fields), telegram.name)

    def est_changed(self) -> None:
        if self.host.est in _NATIONAL_STATES:
            self._rule("LS.18", f"national aspect in {self.host.est}")
            self._forget_commands()
        elif self.host.est != "OPERATIONAL":
            self._rule("LS.17", f"most restrictive aspect in {self.host.est}")
            self._forget_commands()
        self._evaluate()

    def pdi_changed(self) -> None:
        was_connected = self._connected
        self._connected = self.host.pdi == "ESTABLISHED"
        if was_connected and not self._connected and self.host.est == "OPERATIONAL":
            self._rule("LS.17", "most restrictive aspect: the PDI connection is lost")
            self._forget_commands()
            self._evaluate()
        elif self._connected and self.settings.repeat_status:
            self._rule("LS.16", "status messages repeated")
            self._send_status()

    def true_state(self) -> str | None:
        return "stop" if self._dark else self.settings.meaning(self._shown)

    def report_status(self) -> None:
        self._rule("LS.15", "status report")
        self._send_status()

    def _send_status(self) -> None:
        self.host.report(_ASPECT_MESSAGE, **self._indicated)
        self.host.report(_LUMINOSITY_MESSAGE, luminosity=self._luminosity)

    def command(self, telegram: Telegram) -> None:
        if telegram.name == "Cd_Set_Luminosity":
            self._set_luminosity(telegram.fields["luminosity"])
            return
        if self._switching.running:
            self._rule("LS.19", "the newest command wins")
        self._newest_command = telegram.fields
        if not self.settings.switching_time:
            self._switch()
        elif not self._switching.running:
            self._switching.start(self.settings.switching_time)
        if self._is_release4:
            self._hasten_most_restrictive()

    def _hasten_most_restrictive(self) -> None:
        due, limit = self._switching.due, self.host.now + LONGEST_SWITCHING_TO_STOP
        safest = self.settings.most_restrictive
        if due is not None and due > limit and self.settings.aspect_with(self._newest_command) == safest:
            self._rule("LS.21", f"{safest} does not take the whole switching time")
            self._switching.set(limit)

    def _forget_commands(self) -> None:
        self._switching.cancel()
        self._aspect = self.settings.most_restrictive
        self._commanded_fields: Mapping[str, Any] = {}
        self._downgrade_choice = NOT_APPLICABLE
        self._dark = False
        self._extinguished = False
        # The aspect that `_indicated` stands for, while its other bytes are still those of a command.
        self._indicated_aspect: str | None = None
        if not (self._is_release4 and self.host.est == "FALLBACK_MODE"):  # Eu.LS.6674, 6733
            self._luminosity = self.settings.Con_Luminosity

    def _switch(self) -> None:
        wants_dark = self._newest_command["dark"] == "dark"
        # Release 4 remembers the darkness for its recovery (Eu.LS.6788).
        if self._is_release4 or not self._extinguished:
            self._dark = wants_dark and self.settings.Con_Intentionally_Dark
        if self._extinguished:
            self._rule("LS.13", "command dropped: no usable luminosity")
            return
        before = self._indicated
        self._commanded_fields = self._newest_command
        self._downgrade_choice = self._newest_command.get("downgrade", NOT_APPLICABLE)
        self._aspect = self.settings.aspect_with(self._newest_command) or self.settings.most_restrictive
        self._rule("LS.01", f"{self._aspect} commanded")
        if wants_dark:
            self._rule("LS.09", "intentionally dark" if self._dark else "dark is not configured")
        self._evaluate()
        if self._indicated == before:
            self._rule("LS.03", "the command changes nothing")

    def _set_luminosity(self, luminosity: str) -> None:
        if self._may_switch_to(luminosity):
            self._rule("LS.10", f"{luminosity} commanded")
            self._luminosity = luminosity
            self._evaluate()
        else:
            self._rule("LS.10", f"command dropped: cannot switch to {luminosity}")

    def _may_switch_to(self, luminosity: str) -> bool:
        return not self.settings.Luminosity_Set_Unchangeable and luminosity not in self._faulty_luminosities

    def _evaluate(self) -> None:
        """Draw the consequences of whatever has changed."""
        if self.host.est in _NATIONAL_STATES:
            national = self.settings.national_aspect or self.settings.most_restrictive
            self._aspect = NO_ASPECT if national in self._faulty_lamps else national
        else:
            self._check_luminosity()
            self._check_lamps()
        self._show_failures()
        self._report_changes()

    def _show_failures(self) -> None:
        """A failure is critical if the signal cannot be relied on to show its most restrictive aspect."""
        critical, others = [], [f"{name} luminosity" for name in sorted(self._faulty_luminosities)]
        for name in sorted(self._faulty_lamps):
            if name == self.settings.most_restrictive:
                critical.append(f"{name} lamps")
            else:
                others.append(f"{name} lamps")
        if self._extinguished:
            critical.append("extinguished")
        if self._wrongly_sensed:
            critical.append("wrong aspect")
        self.host.set_failures(critical=critical, non_critical=others)

    def _check_luminosity(self) -> None:
        if self._extinguished and self._is_release4 and self.host.est == "OPERATIONAL":
            self._recover_luminosity()
        if self._luminosity not in self._faulty_luminosities:
            return
        other = _other(self._luminosity)
        if self._may_switch_to(other):
            self._rule("LS.12", f"{self._luminosity} has failed: switching to {other}")
            self._luminosity = other
        elif not self._extinguished:
            self._extinguished = True
            if self.host.est == "OPERATIONAL":
                self._rule("LS.13", "no usable luminosity")
            else:
                self._rule("LS.14", f"no usable luminosity in {self.host.est}")
                self.host.fail_safety()

    def _recover_luminosity(self) -> None:
        if self._luminosity in self._faulty_luminosities:
            if not self._may_switch_to(_other(self._luminosity)):
                return
            self._luminosity = _other(self._luminosity)
        self._rule("LS.20", f"{self._luminosity} can be shown again")
        self._extinguished = False

    def _check_lamps(self) -> None:
        safest = self.settings.most_restrictive
        if self._extinguished:
            self._replace_aspect(NO_ASPECT)
        elif self._aspect == NO_ASPECT and safest not in self._faulty_lamps:
            self._rule("LS.08", f"{safest} can be shown again")
            self._replace_aspect(safest)
        elif self._aspect in self._faulty_lamps:
            self._downgrade()

    def _downgrade(self) -> None:
        chain = self.settings.downgrades(self._aspect, self._downgrade_choice)
        lower = next((name for name in chain if name not in self._faulty_lamps), NO_ASPECT)
        usual = self.settings.usual_downgrade(self._aspect, self._downgrade_choice)
        if lower == NO_ASPECT:
            rule = "LS.06"
        elif usual in (None, self.settings.most_restrictive):
            rule = "LS.05"
        else:
            rule = "LS.04"
        self._rule(rule, f"{self._aspect} has failed: showing {lower}")
        self._replace_aspect(lower)

    def _replace_aspect(self, name: str) -> None:
        self._aspect = name
        self._commanded_fields = {}

    @property
    def _shown(self) -> str:
        is_off = self._extinguished or self.host.est == "NO_OPERATING_VOLTAGE"
        return self._aspect if is_off else self._wrongly_sensed or self._aspect

    def _aspect_fields(self) -> dict[str, Any]:
        fields = dict(self._blank)
        if self._shown != NO_ASPECT:
            fields |= self._codes[self._shown]
        if self._shown == self._aspect:
            fields |= self._commanded_fields
        return fields | {"dark": "dark" if self._dark else self._blank["dark"]}

    def _observed_fields(self) -> Mapping[str, Any]:
        """Release 4 observes only the aspect and, while one is shown, its darkness (Eu.LS.7226)."""
        fields = self._aspect_fields()
        if self._shown == NO_ASPECT:
            fields["dark"] = self._indicated["dark"]
        is_same = (self._shown, fields["dark"]) == (self._indicated_aspect, self._indicated["dark"])
        return self._indicated if is_same else fields

    def _report_changes(self) -> None:
        fields = self._observed_fields() if self._is_release4 else self._aspect_fields()
        self._indicated, self._indicated_aspect = fields, self._shown
        changed = self.host.publish({"aspect": self._shown, **fields})
        self.host.publish({"set_aspect": self._aspect})
        if changed:
            self._report("LS.02", _ASPECT_MESSAGE, fields)
        if self.host.publish({"luminosity": self._luminosity}):
            self._report("LS.11", _LUMINOSITY_MESSAGE, {"luminosity": self._luminosity})

    def _report(self, rule: str, message: str, fields: Mapping[str, Any]) -> None:
        if self._connected and self.host.est == "OPERATIONAL":
            self._rule(rule, "change reported")
        self.host.report(message, **fields)

    def _rule(self, rule: str, text: str) -> None:
        source = _REQUIREMENTS.get(rule) if self._is_release4 else None
        self.host.rule(rule, f"{text} ({source})" if source else text)

    @action(undo="repair_lamp")
    def fail_lamp(self, aspect: AspectName) -> None:
        """Let the lamps of one aspect fail."""
        if aspect != self._aspect:
            self._rule("LS.07", f"the lamps of {aspect} are not in use")
        self._faulty_lamps.add(aspect)
        self._evaluate()

    @action()
    def repair_lamp(self, aspect: AnyAspect = None) -> None:
        """Mend the lamps of one aspect, or of all."""
        self._faulty_lamps -= {aspect} if aspect else set(self.settings.aspects)
        self._evaluate()

    @action(undo="repair_luminosity")
    def fail_luminosity(self, luminosity: Luminosity) -> None:
        """Let the day or the night luminosity fail."""
        self._faulty_luminosities.add(luminosity)
        self._evaluate()

    @action()
    def repair_luminosity(self, luminosity: Luminosity | None = None) -> None:
        """Mend one luminosity, or both."""
        self._faulty_luminosities -= {luminosity} if luminosity else {"day", "night"}
        self._evaluate()

    @action(undo="clear_wrong_aspect")
    def show_wrong_aspect(self, aspect: AspectName) -> None:
        """Let the signal show and sense this aspect, whichever is set."""
        self._wrongly_sensed = aspect
        self._evaluate()

    @action()
    def clear_wrong_aspect(self) -> None:
        """Let the signal show the aspect that is set."""
        self._wrongly_sensed = None
        self._evaluate()

    @action()
    def repair(self) -> None:
        """Lift every physical fault. A downgraded aspect stays until the next command."""
        self._faulty_lamps.clear()
        self._faulty_luminosities.clear()
        self.clear_wrong_aspect()


def _other(luminosity: str) -> str:
    return "night" if luminosity == "day" else "day"
