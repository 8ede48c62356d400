"""SCI-IO: the telegrams of a generic IO unit."""

from dataclasses import replace
from typing import Final

from efes_protocol.telegrams.fields import ChoiceList
from efes_protocol.telegrams.layout import Interface, Layout

MAX_CHANNELS: Final = 51

_OUTPUTS = ChoiceList("outputs", {"off": 0x01, "on": 0x02, "flashing": 0x03}, maximum=MAX_CHANNELS)
_OUTPUT_STATES = ChoiceList("output_states", {"not_disturbed": 0x01, "disturbed": 0x02}, maximum=MAX_CHANNELS)
_INPUTS = ChoiceList("inputs", {"off": 0x01, "on": 0x02, "disturbed": 0x03}, maximum=MAX_CHANNELS)

_LAYOUTS = (
    Layout("Cd_Set_Output_Channels", 0x0001, (_OUTPUTS,)),
    Layout("Msg_State_Of_Output_Channels", 0x0002, (_OUTPUT_STATES,)),
    Layout("Msg_State_Of_Input_Channels", 0x0003, (_INPUTS,)),
)
_BORROWED = "Baseline 3's layout is not public; Baseline 4's is used."

SCI_IO: Final = Interface(
    "io", 0x90, {3: tuple(replace(layout, note=_BORROWED) for layout in _LAYOUTS), 4: _LAYOUTS}
)
