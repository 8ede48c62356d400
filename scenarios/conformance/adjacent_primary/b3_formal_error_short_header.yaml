name: The Baseline 3 adjacent primary stays away after a truncated header
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3497, Eu.Gen.3523]
steps:
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Msg_Start_Initialisation, count: 1}
  - expect: {from: W1, error: formal}
  - expect: {element: W1, scp: disconnected}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
