name: Cranking by hand is reported
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.03]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: hand_crank, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - do: {element: W1, action: hand_crank, position: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
