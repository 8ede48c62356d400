name: The Baseline 4 primary closes on a truncated status message
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.20]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Msg_Point_Position, count: 1}
  - send:   {from: W1, telegram: Msg_Point_Position, position: left}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: formal_telegram_error}
