name: A 4-wire machine detects nothing while it drives, even with stuck blades
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [P.07]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: stick_blades}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  # P.17
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position, within: 250ms}
  # The failure goes ahead of the position (P.09).
  - expect: {from: W1, telegram: Msg_Movement_Failed, within: 12s}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right, within: 0s}
