name: The Baseline 4 adjacent primary stays away after Msg_Reset_PDI(formal_telegram_error)
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjPrim.12]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - send:   {from: W1, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
  # A primary that is still ESTABLISHED would close on this.
  - send:   {from: W1, telegram: Msg_Start_Initialisation}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
