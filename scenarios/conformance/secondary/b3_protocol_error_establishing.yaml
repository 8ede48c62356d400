name: The Baseline 3 secondary ends the connection on a telegram out of turn
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3683, Eu.Gen.3709]
steps:
  - fault:  {link: W1, kind: wrong_sequence, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  - expect: {element: W1, primary_scp: disconnected}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
