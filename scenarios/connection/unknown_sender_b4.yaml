name: A command from an unknown sender is a formal error, and moves nothing
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Sec.26]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left, sender: EIL99}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
  - never: {element: W1, movement: to_left, for: 5s}
