name: The Baseline 3 adjacent primary establishes the connection and keeps it
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3488, Eu.Gen.3500, Eu.Gen.3506, Eu.Gen.3476, Eu.Gen.3494, Eu.Gen.3478, Eu.Gen.3491]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, scp: disconnected, for: 5s}
