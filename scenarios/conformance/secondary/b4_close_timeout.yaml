name: The Baseline 4 secondary starts again after Cd_Close_PDI(timeout)
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.18]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: timeout}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
