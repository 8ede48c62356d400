name: The Baseline 4 primary closes an established connection on a telegram out of turn
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.19]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - send:   {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
