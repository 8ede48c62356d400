name: The Baseline 3 primary establishes the connection and keeps it
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3761, Eu.Gen.3773, Eu.Gen.3779, Eu.Gen.3749, Eu.Gen.3767, Eu.Gen.3751, Eu.Gen.3764]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, scp: disconnected, for: 5s}
