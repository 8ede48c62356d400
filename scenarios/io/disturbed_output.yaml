name: A disturbed output is reported and forgets its command
baselines: [3, 4]
station:
  elements:
    IO1:
      type: io
      outputs: {watched: {}, unwatched: {Con_Monitored: false}}
requirements: [IO.04, IO.05, IO.06]
steps:
  - expect: {element: IO1, primary: ESTABLISHED}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, on]}
  - expect: {element: IO1, outputs: [on, on]}
  - do: {element: IO1, action: disturb_output, channel: unwatched}
  - never: {from: IO1, for: 1s}
  - do: {element: IO1, action: disturb_output, channel: watched}
  - expect: {from: IO1, telegram: Msg_State_Of_Output_Channels, output_states: [disturbed, not_disturbed]}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, flashing]}
  - expect: {element: IO1, outputs: [off, flashing]}
  - do: {element: IO1, action: repair}
  - expect: {from: IO1, telegram: Msg_State_Of_Output_Channels, output_states: [not_disturbed, not_disturbed]}
  - expect: {element: IO1, reference_lines: [off, flashing]}
