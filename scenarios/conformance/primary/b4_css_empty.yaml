name: The Baseline 4 primary does not initialise on an empty CSS
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.08]
steps:
  - fault:  {link: W1, kind: wrong_css, change: empty, telegram: Msg_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  # It may take this for a mismatch or for a bad telegram.
  - never:  {to: W1, telegram: Cd_Initialisation_Request}
