name: A command has no effect while the connection is not established
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [ALL.06]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {primary: W1, action: disable}
  - expect: {element: W1, pdi: READY_FOR_PDI}
  # An interlocking must not do this (ALL.02), but a tester can.
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - wait: 1s
  - do: {primary: W1, action: enable}
  - never: {element: W1, movement: to_left, for: 10s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, picture: {position: right}}
