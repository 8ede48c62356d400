name: A point drives back to the position that it last drove to
baselines: [3, 4]
station:
  elements:
    W1: {type: point, Con_Use_Redrive: true}
requirements: [P.16]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
  - do: {element: W1, action: hand_crank, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, within: 3s}
