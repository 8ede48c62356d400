name: A command for the present position is answered with that position
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [P.04]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right, within: 250ms}
  - never: {from: W1, for: 30s}
