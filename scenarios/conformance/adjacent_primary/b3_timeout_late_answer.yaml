name: The Baseline 3 adjacent primary counts its time from the version check, however late the answer
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3474, Eu.Gen.3517]
steps:
  - fault:  {link: W1, kind: late, delay: 3750ms, telegram: Msg_PDI_Version_Check, count: 1}
  - fault:  {link: W1, kind: withhold, telegram: Msg_Initialisation_Completed, count: 1}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {element: W1, scp: disconnected}
