name: A release for maintenance stops the movement
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [P.21]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - wait: 1s
  - do: {primary: W1, action: initiate_maintenance}
  - expect: {element: W1, pdi: SUSPENDED, movement: none, within: 250ms}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, picture: {position: no_end_position}, within: 15s}
