name: The Baseline 3 primary does not initialise on its CSS without the last byte
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3757, Eu.Gen.3776]
steps:
  - fault:  {link: W1, kind: wrong_css, change: shorter, telegram: Msg_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  # It may take this for a mismatch or for a bad telegram.
  - never:  {to: W1, telegram: Cd_Initialisation_Request}
