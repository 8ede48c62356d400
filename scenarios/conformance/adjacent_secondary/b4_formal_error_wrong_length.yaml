name: The Baseline 4 adjacent secondary resets on a telegram that is too long
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.16]
steps:
  - fault:  {link: W1, kind: wrong_length, change: longer, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
