name: Losing and regaining detection is reported
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [P.03]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: lose_detection}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position, within: 250ms}
  - never: {element: W1, movement: to_right, for: 5s}
  - do: {element: W1, action: restore_detection}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right, within: 250ms}
