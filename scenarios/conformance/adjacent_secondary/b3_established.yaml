name: The Baseline 3 adjacent secondary establishes the connection and keeps it
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3565, Eu.Gen.3577, Eu.Gen.3580, Eu.Gen.3553, Eu.Gen.3571, Eu.Gen.3556, Eu.Gen.3568]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match, pdi_version: 1}
  - expect: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, primary_scp: disconnected}
