name: The Baseline 3 adjacent secondary does not initialise without a version check
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3573, Eu.Gen.3591]
steps:
  - fault:  {link: W1, kind: wrong_sequence, telegram: Cd_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {element: W1, primary_scp: disconnected}
