name: A slow machine succeeds within the timer, and fails beyond it
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.02, P.07]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: slow_down, travel_time: 11s}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, after: 11s, within: 12s}
  - do: {element: W1, action: slow_down, travel_time: 13s}
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - expect: {element: W1, requirement: P.07, after: 12s, within: 13s}
  - do: {element: W1, action: restore_speed}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, within: 3s}
