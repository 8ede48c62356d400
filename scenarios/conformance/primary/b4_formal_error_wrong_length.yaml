name: The Baseline 4 primary closes on a telegram that is too long
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.20]
steps:
  - fault:  {link: W1, kind: wrong_length, change: longer, telegram: Msg_Start_Initialisation, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: formal_telegram_error}
