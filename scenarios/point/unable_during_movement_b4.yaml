name: Becoming unable stops the movement without a failure message
baselines: [4]
station:
  elements:
    W1: {type: point, Con_Observe_Ability_To_Move: true}
requirements: [P.13, P.11]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position}
  - wait: 1s
  - do: {element: W1, action: fail_self_check}
  - expect: {from: W1, telegram: Msg_Ability_To_Move_Point, ability: unable}
  - never: {from: W1, for: 30s}
  - do: {element: W1, action: pass_self_check}
  - expect: {from: W1, telegram: Msg_Ability_To_Move_Point, ability: able}
  - never: {element: W1, movement: to_left, for: 10s}
