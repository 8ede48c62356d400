name: The Baseline 4 secondary resets on a truncated Cd_Close_PDI
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.26]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Cd_Close_PDI, count: 1}
  - send:   {to: W1, telegram: Cd_Close_PDI, close_reason: timeout}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
