name: The Baseline 4 primary closes on a telegram out of turn
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.19]
steps:
  - fault:  {link: W1, kind: wrong_sequence, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
