name: The Baseline 4 adjacent secondary does not initialise without a version check
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.02]
steps:
  # READY_FOR_PDI has no row for the request, nor for an error.
  - fault:  {link: W1, kind: wrong_sequence, telegram: Cd_PDI_Version_Check, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
