name: Outputs go off when the connection is lost
baselines: [3, 4]
station:
  elements:
    IO1:
      type: io
requirements: [IO.17]
steps:
  - expect: {element: IO1, primary: ESTABLISHED}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, flashing]}
  - expect: {element: IO1, outputs: [on, flashing]}
  - fault: {link: IO1, kind: partition, for: 5s}
  - expect: {element: IO1, est: INITIALISING, outputs: [off, off], within: 3s}
  # IO.18
  - expect: {element: IO1, picture: {inputs: unknown, output_states: unknown}}
  - do: {element: IO1, action: set_input, channel: IN2, value: on}
  - expect: {element: IO1, inputs: [off, on], within: 1s}
  - expect: {element: IO1, primary: ESTABLISHED, picture: {inputs: [off, on]}, outputs: [off, off], within: 30s}
