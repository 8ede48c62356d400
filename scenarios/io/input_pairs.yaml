name: An input pair that disagrees for too long is disturbed
baselines: [3, 4]
station:
  elements:
    IO1:
      type: io
      inputs:
        gate: {Con_Channel_Type: antivalent}
        key: {Con_Channel_Type: equivalent, value: on}
      timers: {Con_tmax_Switching_Period: 1s}
requirements: [IO.11, IO.13]
steps:
  - expect: {element: IO1, primary: ESTABLISHED}
  # IO.09: an antivalent pair is on when its reference line is on and its validation line off.
  - do: {element: IO1, action: set_input_line, channel: gate, line: reference, value: on}
  - never: {from: IO1, for: 500ms}
  - do: {element: IO1, action: set_input_line, channel: gate, line: validation, value: off}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [on, on]}
  - do: {element: IO1, action: set_input_line, channel: key, line: validation, value: off}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [on, disturbed], after: 1s, within: 1500ms}
  - do: {element: IO1, action: set_input_line, channel: key, line: reference, value: off}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [on, off]}
