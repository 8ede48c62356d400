name: The Baseline 4 adjacent primary closes on a telegram that is too long
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjPrim.15]
steps:
  - fault:  {link: W1, kind: wrong_length, change: longer, telegram: Msg_Start_Initialisation, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: formal_telegram_error}
