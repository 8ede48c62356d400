name: One disturbed output switches all off
baselines: [3, 4]
station:
  elements:
    IO1:
      type: io
      Con_Disturbance_Switch_Off_All: true
requirements: [IO.07]
steps:
  - expect: {element: IO1, primary: ESTABLISHED}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, on]}
  - expect: {element: IO1, outputs: [on, on]}
  - do: {element: IO1, action: disturb_output, channel: OUT2}
  - expect: {from: IO1, telegram: Msg_State_Of_Output_Channels, output_states: [not_disturbed, disturbed]}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, on]}
  - wait: 1s
  - do: {element: IO1, action: repair_output, channel: OUT2}
  - wait: 1s
  - expect: {element: IO1, outputs: [off, off], within: 0s}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, on]}
  - expect: {element: IO1, outputs: [on, on]}
