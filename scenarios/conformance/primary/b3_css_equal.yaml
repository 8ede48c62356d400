name: The Baseline 3 primary accepts the right CSS
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3758, Eu.Gen.3754]
steps:
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
