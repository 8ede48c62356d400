name: The Baseline 3 primary stays away after a truncated status message
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3784, Eu.Gen.3796]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: wrong_length, change: shorter, telegram: Msg_Point_Position, count: 1}
  - send:   {from: W1, telegram: Msg_Point_Position, position: left}
  - expect: {element: W1, scp: disconnected}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
