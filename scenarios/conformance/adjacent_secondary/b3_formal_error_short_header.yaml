name: The Baseline 3 adjacent secondary stays away after a truncated header
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3574, Eu.Gen.3594]
steps:
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {to: W1, error: formal}
  - expect: {element: W1, primary_scp: disconnected}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
