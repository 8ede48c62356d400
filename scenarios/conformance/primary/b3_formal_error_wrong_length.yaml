name: The Baseline 3 primary stays away after a telegram that is too long
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3770, Eu.Gen.3796]
steps:
  - fault:  {link: W1, kind: wrong_length, change: longer, telegram: Msg_Start_Initialisation, count: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {element: W1, scp: disconnected}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
