name: The Baseline 3 secondary refuses another version if no CSS is used
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point, css_used: false}}
requirements: [Eu.Gen.3667, Eu.Gen.3664, Eu.Gen.3715]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Cd_PDI_Version_Check, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - expect: {element: W1, primary_scp: disconnected}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
