name: The Baseline 4 secondary resets on a truncated header
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.26]
steps:
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
