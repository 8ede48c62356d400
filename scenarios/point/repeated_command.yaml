name: The same command during movement changes nothing
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.05]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - wait: 2s
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, within: 1s}
