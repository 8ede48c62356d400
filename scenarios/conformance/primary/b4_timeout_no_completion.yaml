name: The Baseline 4 primary gives up on a status report that never ends, and tries again
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.14]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_Initialisation_Completed, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: timeout}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
