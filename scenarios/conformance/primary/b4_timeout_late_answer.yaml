name: The Baseline 4 primary counts its time from the version check, however late the answer
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.14]
steps:
  - fault:  {link: W1, kind: late, delay: 3750ms, telegram: Msg_PDI_Version_Check, count: 1}
  - fault:  {link: W1, kind: withhold, telegram: Msg_Initialisation_Completed, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: timeout}
