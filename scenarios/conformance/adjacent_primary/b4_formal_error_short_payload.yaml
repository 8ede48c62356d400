name: The Baseline 4 adjacent primary closes on a truncated version answer
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjPrim.15]
steps:
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: formal_telegram_error}
