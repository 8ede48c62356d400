name: The Baseline 3 secondary stays away after a truncated version check
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3684, Eu.Gen.3712]
steps:
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Cd_PDI_Version_Check, count: 1}
  - expect: {to: W1, error: formal}
  - expect: {element: W1, primary_scp: disconnected}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
