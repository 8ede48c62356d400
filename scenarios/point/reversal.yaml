name: The opposite command reverses the movement without a message
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.06]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - wait: 1s
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - never: {from: W1, for: 1s}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right, within: 250ms}
