name: The Baseline 3 adjacent secondary accepts a new connection after the primary has given up
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3572]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  - expect: {element: W1, primary_scp: disconnected}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
