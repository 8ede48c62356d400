name: An obstructed movement fails once, at the timeout
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [P.07]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: obstruct, direction: left}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Movement_Failed, after: 12s, within: 12s}
  - never: {from: W1, for: 30s}
  # The failed command is forgotten, and a new one is accepted (P.08).
  - do: {element: W1, action: clear_obstruction}
  - never: {element: W1, movement: to_left, for: 5s}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
