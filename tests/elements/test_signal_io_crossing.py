"""What holds alike for the light signal, the generic IO unit and the level crossing."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from efes_protocol.telegrams import INTERFACES, TelegramError, codec
from efes_sim.elements.registry import BUILT_IN
from efes_sim.scenario.reader import load_scenarios
from efes_sim.vocabulary import actions_of
from tests.helpers import as_data, play, play_scenario

ROOT = Path(__file__).parents[2]
RULES = {"light_signal": ("LS", 19), "io": ("IO", 19), "level_crossing": ("LC", 21)}
SCENARIOS = [path for kind in RULES for path in sorted((ROOT / "scenarios" / kind).glob("*.yaml"))]
COMMANDS = {
    "light_signal": [
        *({"telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": code} for code in (1, 4, 7)),
        {"telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": 4, "speed": 6, "dark": "dark"},
        {"telegram": "Cd_Set_Luminosity", "luminosity": "night"},
    ],
    "io": [{"telegram": "Cd_Set_Output_Channels", "outputs": ["on", "flashing"]}],
    "level_crossing": [
        {"telegram": "Cd_Activation"},
        {"telegram": "Cd_Deactivation"},
        {"telegram": "Cd_Isolate_LC", "isolation": "enable"},
    ],
}

every_kind = pytest.mark.parametrize("kind", RULES)
both_baselines = pytest.mark.parametrize("baseline", [3, 4])


def page_of(kind):
    return (ROOT / "docs" / f"{kind.replace('_', '-')}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_bundled_scenario(path):
    for scenario in load_scenarios(path):
        outcome = play_scenario(scenario).outcome
        assert outcome.passed, f"{scenario.name}: {outcome.failure}"


@every_kind
def test_the_example_in_the_docs_runs(kind):
    (example,) = map(as_data, re.findall(r"```yaml\n(.*?)```", page_of(kind), re.DOTALL))
    play(example["station"], example["steps"])


@every_kind
def test_every_rule_is_documented_and_checked(kind):
    prefix, count = RULES[kind]
    checks = [*(ROOT / "scenarios" / kind).iterdir(), Path(__file__).with_name(f"test_{kind}.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in checks)
    for rule in (f"{prefix}.{number:02}" for number in range(1, count + 1)):
        assert f"| {rule} |" in page_of(kind)
        assert rule in text


@every_kind
def test_every_setting_and_action_is_documented(kind):
    model = BUILT_IN[kind].settings_model
    names = [
        *model.__annotations__,
        *actions_of(BUILT_IN[kind]),
        *(rule.name for rule in BUILT_IN[kind].timer_rules),
    ]
    assert [name for name in names if f"`{name}`" not in page_of(kind)] == []


@every_kind
@both_baselines
def test_the_type_alone_reaches_operational(kind, baseline):
    station = {"baseline": baseline, "elements": {"E": {"type": kind}}}
    play(station, "- expect: {element: E, est: OPERATIONAL, primary: ESTABLISHED}")


def any_action(kind):
    def arguments(parameters):
        types = {each.name: each.value_type(BUILT_IN[kind].settings_model()) for each in parameters}
        return {name: st.sampled_from(each) for name, each in types.items() if isinstance(each, tuple)}

    # No input pair is configured, and without any luminosity a signal cannot connect again.
    left_out = {"set_input_line", "pulse_input", "fail_luminosity"}
    return st.one_of(
        st.fixed_dictionaries(
            {"element": st.just("E"), "action": st.just(name), **arguments(each.parameters)}
        )
        for name, each in actions_of(BUILT_IN[kind]).items()
        if name not in left_out
    )


@every_kind
@given(data=st.data(), baseline=st.sampled_from([3, 4]))
def test_the_picture_equals_the_variables(kind, data, baseline):
    moves = st.one_of(
        any_action(kind).map(lambda action: [{"do": action}]),
        st.sampled_from(COMMANDS[kind]).map(lambda command: [{"send": {"to": "E", **command}}]),
        st.just([{"wait": "1s"}]),
        st.just([{"fault": {"link": "E", "kind": "partition", "for": "3s"}}, {"wait": "15s"}]),
    )
    steps = [step for move in data.draw(st.lists(moves, max_size=8)) for step in move]
    station = {"baseline": baseline, "elements": {"E": {"type": kind}}}
    played = play(station, [{"wait": "3s"}, *steps, {"wait": "8s"}])
    values = played.simulation.connections["E"].values("E")
    picture = {name.removeprefix("picture."): each for name, each in values.items() if "picture." in name}
    assert picture
    assert picture == {name: values[name] for name in picture}


def any_value(field):
    if field.kind == "choice":
        return st.sampled_from(field.values)
    if field.kind == "list":
        return st.lists(st.sampled_from(field.values), max_size=field.maximum)
    if field.kind == "integer":
        return st.integers(0, field.maximum)
    return st.binary(min_size=field.size, max_size=field.size).map(bytes.hex)


@pytest.mark.parametrize("protocol", ["ls", "io", "lc"])
@given(data=st.data(), baseline=st.sampled_from([3, 4]), noise=st.binary(max_size=20))
def test_telegrams_survive_and_noise_is_classed(protocol, data, baseline, noise):
    coder = codec(INTERFACES[protocol], baseline)
    layout = data.draw(st.sampled_from(INTERFACES[protocol].layouts[baseline]))
    fields = {field.name: data.draw(any_value(field)) for field in layout.fields}
    built = coder.encode(layout.name, "A", "B", fields)
    assert coder.decode(built) == (layout.name, protocol, "A", "B", fields)
    try:
        verdict = coder.decode(built[:43] + noise).name
    except TelegramError as error:
        verdict = error.error_class
    assert verdict in (layout.name, "formal", "content")
