name: The Baseline 4 primary stays away after Msg_Reset_PDI(protocol_error)
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.16]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - send:   {from: W1, telegram: Msg_Reset_PDI, reset_reason: protocol_error}
  # A primary that is still ESTABLISHED would close on this.
  - send:   {from: W1, telegram: Msg_Start_Initialisation}
  # One that is only SUSPENDED would start again on this.
  - send:   {from: W1, telegram: Msg_PDI_Available}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check, for: 5s}
