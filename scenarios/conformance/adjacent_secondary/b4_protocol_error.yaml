name: The Baseline 4 adjacent secondary resets an established connection on a telegram out of turn
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.15]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - send:   {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: protocol_error}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
