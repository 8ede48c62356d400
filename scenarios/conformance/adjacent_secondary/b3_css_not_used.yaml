name: The Baseline 3 adjacent secondary answers without a CSS if none is used
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary, css_used: false}}
requirements: [Eu.Gen.3562]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
