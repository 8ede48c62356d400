name: A point without drive voltage says so, and drops commands
baselines: [4]
station:
  elements:
    W1: {type: point, Con_Observe_Ability_To_Move: true}
requirements: [P.19, P.11, P.12]
steps:
  - expect: {from: W1, telegram: Msg_Point_Position, position: right}
  - expect: {from: W1, telegram: Msg_Ability_To_Move_Point, ability: able, within: 0s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: lose_drive_voltage}
  - expect: {from: W1, telegram: Msg_Ability_To_Move_Point, ability: unable}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  # There is no rejection message (ALL.05).
  - never: {from: W1, for: 15s}
  - do: {element: W1, action: restore_drive_voltage}
  - expect: {from: W1, telegram: Msg_Ability_To_Move_Point, ability: able}
  - never: {from: W1, for: 15s}
