name: The Baseline 4 primary closes on a status report without Msg_Start_Initialisation
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.19]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_Start_Initialisation, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
