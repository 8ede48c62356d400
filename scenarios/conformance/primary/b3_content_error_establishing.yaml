name: The Baseline 3 primary stays away after an improper version answer
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3771, Eu.Gen.3796]
steps:
  - fault:  {link: W1, kind: improper_value, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {element: W1, scp: disconnected}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
