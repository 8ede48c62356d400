name: The Baseline 3 adjacent primary initialises without a CSS if none is used
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary, css_used: false}}
requirements: [Eu.Gen.3482]
steps:
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
