name: The Baseline 3 secondary answers without a CSS if none is used
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point, css_used: false}}
requirements: [Eu.Gen.3671]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
