name: The Baseline 4 adjacent secondary refuses another version, and then accepts its own
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.03, B4.AdjSec.09]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Cd_PDI_Version_Check, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
