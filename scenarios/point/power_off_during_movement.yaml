name: The drive stops without power, and does not start again by itself
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.20]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - wait: 1s
  - do: {element: W1, action: power_off}
  - expect: {element: W1, movement: none, within: 0s}
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, picture: {position: no_end_position}}
  - never: {from: W1, for: 30s}
