name: An input counts once it has lasted
baselines: [3, 4]
station:
  elements:
    IO1:
      type: io
      timers: {Con_t_Message_Delay_Time_On: 1s, Con_t_Message_Delay_Time_Off: 2s}
requirements: [IO.10, IO.12, IO.13, IO.14]
steps:
  - expect: {element: IO1, primary: ESTABLISHED}
  - do: {element: IO1, action: pulse_input, channel: IN1, duration: 500ms}
  - never: {from: IO1, for: 3s}
  - do: {element: IO1, action: set_input, channel: IN1, value: on}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [on, off], after: 1s, within: 1500ms}
  - do: {element: IO1, action: set_input, channel: IN1, value: off}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [off, off], after: 2s, within: 2500ms}
  - do: {element: IO1, action: disturb_input, channel: IN2}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [off, disturbed], within: 500ms}
  - do: {element: IO1, action: set_input, channel: IN2, value: on}
  - do: {element: IO1, action: repair_input, channel: IN2}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [off, on], within: 500ms}
