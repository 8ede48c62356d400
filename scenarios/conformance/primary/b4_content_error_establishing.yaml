name: The Baseline 4 primary closes on an improper version answer
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.21]
steps:
  - fault:  {link: W1, kind: improper_value, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: content_telegram_error}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
