name: A non-crucial machine out of position gives a degraded position
baselines: [4]
station:
  elements:
    W1:
      type: point
      machines:
        PM1: {crucial: true}
        PM2: {crucial: false}
requirements: [P.03]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, picture: {position: right, degraded_position: not_degraded}}
  - do: {element: W1, action: lose_detection, machine: PM2}
  # P.14, P.15
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position, degraded_position: degraded_right}
  - do: {element: W1, action: restore_detection, machine: PM2}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right, degraded_position: not_degraded}
