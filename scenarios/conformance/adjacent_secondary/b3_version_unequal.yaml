name: The Baseline 3 adjacent secondary refuses another version
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3559, Eu.Gen.3555, Eu.Gen.3597]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Cd_PDI_Version_Check, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - expect: {element: W1, primary_scp: disconnected}
  - do:     {primary: W1, action: reset_severe_error}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
