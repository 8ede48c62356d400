name: The Baseline 3 adjacent secondary ends an established connection on a telegram out of turn
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3584, Eu.Gen.3591]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - send:   {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {element: W1, primary_scp: disconnected}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
