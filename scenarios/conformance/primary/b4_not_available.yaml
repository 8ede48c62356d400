name: The Baseline 4 primary leaves an unavailable element alone, and connects after its reset
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.15, B4.Prim.27]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - do:     {element: W1, action: sil_failure}
  - expect: {from: W1, telegram: Msg_PDI_Not_Available}
  # A primary that is still ESTABLISHED would close on this.
  - send:   {from: W1, telegram: Msg_Start_Initialisation}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check, for: 5s}
  - do:     {element: W1, action: reset}
  - expect: {element: W1, scp: disconnected}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
