name: The Baseline 3 adjacent primary accepts the right CSS
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3485, Eu.Gen.3481]
steps:
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
