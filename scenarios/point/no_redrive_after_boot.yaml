name: After a boot there is no position to drive back to
baselines: [3, 4]
station:
  elements:
    W1: {type: point, Con_Use_Redrive: true}
requirements: [P.02, Eu.Gen.3330]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: hand_crank, position: no_end_position}
  - never: {element: W1, movement: to_left, for: 30s}
