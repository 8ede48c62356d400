name: The Baseline 3 adjacent primary does not initialise on its CSS with one more byte
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3484, Eu.Gen.3503]
steps:
  - fault:  {link: W1, kind: wrong_css, change: longer, telegram: Msg_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  # It may take this for a mismatch or for a bad telegram.
  - never:  {to: W1, telegram: Cd_Initialisation_Request}
