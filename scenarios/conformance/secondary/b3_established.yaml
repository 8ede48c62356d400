name: The Baseline 3 secondary establishes the connection and keeps it
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3680, Eu.Gen.3687, Eu.Gen.3690, Eu.Gen.3693, Eu.Gen.3697, Eu.Gen.3662, Eu.Gen.3677, Eu.Gen.3665, Eu.Gen.3674]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match, pdi_version: 1}
  - expect: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, primary_scp: disconnected}
