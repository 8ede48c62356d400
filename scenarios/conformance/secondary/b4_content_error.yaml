name: The Baseline 4 secondary resets on an improper value
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.27]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: improper_value, telegram: Cd_Move_Point, count: 1}
  - send:   {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: content_telegram_error}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
