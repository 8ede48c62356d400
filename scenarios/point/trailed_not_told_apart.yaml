name: Without the option, a trailed point has no end position
baselines: [3, 4]
station:
  elements:
    W1: {type: point, Con_Use_Unintended_Position: false}
requirements: [P.03]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: trail}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position, within: 250ms}
