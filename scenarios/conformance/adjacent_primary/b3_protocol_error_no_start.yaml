name: The Baseline 3 adjacent primary ends the connection on a status report without Msg_Start_Initialisation
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3496, Eu.Gen.3520]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_Start_Initialisation, count: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {element: W1, scp: disconnected}
