name: The Baseline 3 adjacent primary gives up on an unanswered version check, and tries again
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3474, Eu.Gen.3517]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {element: W1, scp: disconnected}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
