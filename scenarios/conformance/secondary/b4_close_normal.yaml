name: The Baseline 4 secondary starts again after Cd_Close_PDI(normal_close)
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.16]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - do:     {primary: W1, action: disable}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
  - do:     {primary: W1, action: enable}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
