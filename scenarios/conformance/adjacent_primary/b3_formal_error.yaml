name: The Baseline 3 adjacent primary stays away after a formal error when established
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3511, Eu.Gen.3523]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: wrong_message_type, telegram: Msg_Start_Initialisation, count: 1}
  - send:   {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {element: W1, scp: disconnected}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
