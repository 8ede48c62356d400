name: Outputs follow a command without an answer
baselines: [3, 4]
station:
  elements:
    IO1:
      type: io
      outputs:
        lamp: {}
        lock: {Con_Channel_Type: antivalent, Con_Flashing: false}
        key: {Con_Channel_Type: equivalent}
requirements: [IO.01, IO.02, IO.15]
steps:
  - expect: {from: IO1, telegram: Msg_State_Of_Output_Channels, output_states: [not_disturbed, not_disturbed, not_disturbed]}
  - expect: {from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [off, off]}
  - expect: {element: IO1, primary: ESTABLISHED}
  # IO.08: before the first command, even an antivalent pair has both lines off.
  - expect: {element: IO1, reference_lines: [off, off, off], validation_lines: [none, off, off]}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, off, on]}
  # IO.03
  - expect: {element: IO1, reference_lines: [on, off, on], validation_lines: [none, on, on]}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [flashing, flashing, off]}
  - never: {from: IO1, for: 1s}
  - expect: {element: IO1, outputs: [flashing, off, off]}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [off, on, off]}
  - expect: {element: IO1, reference_lines: [off, on, off], validation_lines: [none, off, off]}
