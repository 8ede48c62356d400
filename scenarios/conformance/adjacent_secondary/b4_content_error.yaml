name: The Baseline 4 adjacent secondary resets on an improper value
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.17]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: improper_value, telegram: Cd_Close_PDI, count: 1}
  - send:   {to: W1, telegram: Cd_Close_PDI, close_reason: timeout}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: content_telegram_error}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
