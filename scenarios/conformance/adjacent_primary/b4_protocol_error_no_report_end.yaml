name: The Baseline 4 adjacent primary closes on a completion ahead of the status reports' end
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjPrim.14]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_Status_Report_Completed, count: 1}
  - expect: {from: W1, telegram: Msg_Start_Initialisation}
  - send:   {from: W1, telegram: Msg_Initialisation_Completed}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
