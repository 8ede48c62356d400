name: The Baseline 3 secondary stays away after a truncated command
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3703, Eu.Gen.3712]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Cd_Move_Point, count: 1}
  - send:   {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {element: W1, primary_scp: disconnected}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
