"""The light signal's controller: rules LS.01 to LS.19, and the tester's inputs."""

from collections.abc import Container, Mapping
from random import Random
from typing import Annotated, Any, TypeAlias

from efes_protocol.telegrams import INTERFACES, Telegram, TelegramError, codec
from efes_sim.base.actions import ChoicesFrom, ValueType, action
from efes_sim.base.files import Hex, YamlNode
from efes_sim.elements.behaviour import Behaviour, Fields, Host, RuleIds, SafeValues, SignalAspect, Situation
from efes_sim.elements.light_signal.settings import NO_ASPECT, LightSignalSettings, Luminosity, check_aspects

AspectName: TypeAlias = Annotated[str, ChoicesFrom(LightSignalSettings.aspect_names)]
AnyAspect: TypeAlias = Annotated[str | None, ChoicesFrom(LightSignalSettings.aspect_names)]

_ASPECT_COMMAND = "Cd_Indicate_Signal_Aspect"
_ASPECT_MESSAGE = "Msg_Indicated_Signal_Aspect"
_LUMINOSITY_MESSAGE = "Msg_Set_Luminosity"
_UNLIT_CODE = 0xFF
_NATIONAL_STATES = frozenset({"NO_OPERATING_VOLTAGE", "FALLBACK_MODE"})
# How often a campaign commands an aspect dark.
_CHANCE_OF_DARK = 0.1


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
    documented_rule_ids = RuleIds("LS", 19)
    timeline_variables = ("aspect",)
    node_set_entry = "efes_sim.elements.light_signal.node_set:LIGHT_SIGNAL"

    def __init__(self, settings: LightSignalSettings, host: Host) -> None:
        super().__init__(settings, host)
        fields = codec(self.interface, host.baseline).layouts[_ASPECT_MESSAGE].fields
        self._blank = {field.name: field.default for field in fields} | {"basic_aspect": _UNLIT_CODE}
        self._switching = host.timer(self._switch)
        self._faulty_lamps: set[str] = set()
        self._faulty_luminosities: set[str] = set()
        self._wrongly_sensed: str | None = None
        self._connected = False
        self._newest_command: Mapping[str, Any] = {}
        self._forget_commands()

    @classmethod
    def variables(cls, settings: LightSignalSettings, baseline: int) -> Mapping[str, ValueType]:
        layouts = codec(cls.interface, baseline).layouts
        reported = {
            field.name: field.values or (int if field.kind == "integer" else Hex)
            for message in cls.status_messages
            for field in layouts[message].fields
        }
        return dict.fromkeys(("aspect", "set_aspect"), (*settings.aspects, NO_ASPECT)) | reported

    @classmethod
    def partner_settings(cls, element: str, settings: LightSignalSettings) -> Mapping[str, Any]:
        aspects = {name: aspect.codes() for name, aspect in settings.aspects.items()}
        meanings = {name: settings.meaning(name) for name in aspects}
        return {"aspects": aspects, "most_restrictive": settings.most_restrictive, "meanings": meanings}

    @classmethod
    def signal_aspects(cls, settings: LightSignalSettings) -> Mapping[str, SignalAspect]:
        """The usual stop aspect is the most restrictive one. The usual other one is no other's downgrade."""
        lower = {aspect.downgrade_to for aspect in settings.aspects.values()}
        names = sorted(
            settings.aspects,
            key=lambda name: (name != settings.most_restrictive, name in lower, name != "proceed"),
        )
        return {name: SignalAspect(settings.meaning(name), settings.aspects[name].codes()) for name in names}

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
        return {**random.choice(list(settings.aspects.values())).codes(), **dark}

    @classmethod
    def command_presets(cls, settings: LightSignalSettings, command: str) -> Mapping[str, Fields]:
        if command != _ASPECT_COMMAND:
            return {}
        return {name: aspect.codes() for name, aspect in settings.aspects.items()}

    @classmethod
    def check_settings(cls, settings: LightSignalSettings, baseline: int, section: YamlNode) -> None:
        check_aspects(settings, section)

    @classmethod
    def check_telegram(cls, settings: LightSignalSettings, baseline: int, telegram: Telegram) -> None:
        code = telegram.fields.get("basic_aspect")
        if code is None or (telegram.name == _ASPECT_MESSAGE and code == _UNLIT_CODE):
            return
        if settings.aspect_with(telegram.fields) is None:
            known = ", ".join(
                f"{name} (0x{aspect.basic_aspect:02X})" for name, aspect in settings.aspects.items()
            )
            why = f"no aspect has these codes (basic_aspect 0x{code:02X}); the signal has {known}"
            raise TelegramError("local_value", why, telegram.name)

    def est_changed(self) -> None:
        if self.host.est in _NATIONAL_STATES:
            self.host.rule("LS.18", f"national aspect in {self.host.est}")
            self._forget_commands()
        elif self.host.est != "OPERATIONAL":
            self.host.rule("LS.17", f"most restrictive aspect in {self.host.est}")
            self._forget_commands()
        self._evaluate()

    def pdi_changed(self) -> None:
        was_connected = self._connected
        self._connected = self.host.pdi == "ESTABLISHED"
        if was_connected and not self._connected and self.host.est == "OPERATIONAL":
            self.host.rule("LS.17", "most restrictive aspect: the PDI connection is lost")
            self._forget_commands()
            self._evaluate()
        elif self._connected and self.settings.repeat_status:
            self.host.rule("LS.16", "status messages repeated")
            self._send_status()

    def true_state(self) -> str | None:
        return "stop" if self._dark else self.settings.meaning(self._shown)

    def report_status(self) -> None:
        self.host.rule("LS.15", "status report")
        self._send_status()

    def _send_status(self) -> None:
        self.host.report(_ASPECT_MESSAGE, **self._aspect_fields())
        self.host.report(_LUMINOSITY_MESSAGE, luminosity=self._luminosity)

    def command(self, telegram: Telegram) -> None:
        if telegram.name == "Cd_Set_Luminosity":
            self._set_luminosity(telegram.fields["luminosity"])
            return
        if self._switching.running:
            self.host.rule("LS.19", "the newest command wins")
        self._newest_command = telegram.fields
        if not self.settings.switching_time:
            self._switch()
        elif not self._switching.running:
            self._switching.start(self.settings.switching_time)

    def _forget_commands(self) -> None:
        self._switching.cancel()
        self._aspect = self.settings.most_restrictive
        self._commanded_fields: Mapping[str, Any] = {}
        self._dark = False
        self._luminosity: str = self.settings.Con_Luminosity
        self._extinguished = False

    def _switch(self) -> None:
        if self._extinguished:
            self.host.rule("LS.13", "command dropped: no usable luminosity")
            return
        before = self._aspect_fields()
        self._commanded_fields = self._newest_command
        self._aspect = self.settings.aspect_with(self._newest_command) or self.settings.most_restrictive
        self.host.rule("LS.01", f"{self._aspect} commanded")
        wants_dark = self._newest_command["dark"] == "dark"
        self._dark = wants_dark and self.settings.Con_Intentionally_Dark
        if wants_dark:
            self.host.rule("LS.09", "intentionally dark" if self._dark else "dark is not configured")
        self._evaluate()
        if self._aspect_fields() == before:
            self.host.rule("LS.03", "the command changes nothing")

    def _set_luminosity(self, luminosity: str) -> None:
        if self._may_switch_to(luminosity):
            self.host.rule("LS.10", f"{luminosity} commanded")
            self._luminosity = luminosity
            self._evaluate()
        else:
            self.host.rule("LS.10", f"command dropped: cannot switch to {luminosity}")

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
        if self._luminosity not in self._faulty_luminosities:
            return
        other = "night" if self._luminosity == "day" else "day"
        if self._may_switch_to(other):
            self.host.rule("LS.12", f"{self._luminosity} has failed: switching to {other}")
            self._luminosity = other
        elif not self._extinguished:
            self._extinguished = True
            if self.host.est == "OPERATIONAL":
                self.host.rule("LS.13", "no usable luminosity")
            else:
                self.host.rule("LS.14", f"no usable luminosity in {self.host.est}")
                self.host.fail_safety()

    def _check_lamps(self) -> None:
        safest = self.settings.most_restrictive
        if self._extinguished:
            self._replace_aspect(NO_ASPECT)
        elif self._aspect == NO_ASPECT and safest not in self._faulty_lamps:
            self.host.rule("LS.08", f"{safest} can be shown again")
            self._replace_aspect(safest)
        elif self._aspect in self._faulty_lamps:
            self._downgrade()

    def _downgrade(self) -> None:
        usable = (name for name in self.settings.downgrades(self._aspect) if name not in self._faulty_lamps)
        lower = next(usable, NO_ASPECT)
        usual = self.settings.aspects[self._aspect].downgrade_to
        if lower == NO_ASPECT:
            rule = "LS.06"
        elif usual in (None, self.settings.most_restrictive):
            rule = "LS.05"
        else:
            rule = "LS.04"
        self.host.rule(rule, f"{self._aspect} has failed: showing {lower}")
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
            fields |= self.settings.aspects[self._shown].codes()
        if self._shown == self._aspect:
            fields |= self._commanded_fields
        return fields | {"dark": "dark" if self._dark else self._blank["dark"]}

    def _report_changes(self) -> None:
        fields = self._aspect_fields()
        changed = self.host.publish({"aspect": self._shown, **fields})
        self.host.publish({"set_aspect": self._aspect})
        if changed:
            self._report("LS.02", _ASPECT_MESSAGE, fields)
        if self.host.publish({"luminosity": self._luminosity}):
            self._report("LS.11", _LUMINOSITY_MESSAGE, {"luminosity": self._luminosity})

    def _report(self, rule: str, message: str, fields: Mapping[str, Any]) -> None:
        if self._connected and self.host.est == "OPERATIONAL":
            self.host.rule(rule, "change reported")
        self.host.report(message, **fields)

    @action(undo="repair_lamp")
    def fail_lamp(self, aspect: AspectName) -> None:
        """Let the lamps of one aspect fail."""
        if aspect != self._aspect:
            self.host.rule("LS.07", f"the lamps of {aspect} are not in use")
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
