name: A movement outlasts the link, and the next status report has its result
baselines: [3, 4]
station:
  elements:
    W1: {type: point, travel_time: 6s}
requirements: [P.21, ALL.04]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - fault: {link: W1, kind: partition, for: 10s}
  - expect: {element: W1, est: INITIALISING, movement: to_left}
  - expect: {element: W1, position: left, picture: {position: unknown}}
  - expect: {from: W1, telegram: Msg_Start_Initialisation, within: 15s}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, within: 0s}
