name: A drive failure is reported at once
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [P.07]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - wait: 1s
  - do: {element: W1, action: fail_drive}
  - expect: {from: W1, telegram: Msg_Timeout, within: 250ms}
  - never: {from: W1, for: 30s}
