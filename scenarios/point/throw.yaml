name: A throw reports no end position, then the target
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.01, P.02, P.03]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, after: 3s, within: 3s}
  - expect: {element: W1, movement: none, picture: {position: left}}
  - never: {from: W1, for: 30s}
