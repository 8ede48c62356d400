name: A trailed point reports it, and can be thrown again
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [P.03, P.01]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: trail}
  - expect: {from: W1, telegram: Msg_Point_Position, position: trailed, within: 250ms}
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right}
