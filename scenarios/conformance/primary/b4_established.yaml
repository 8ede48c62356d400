name: The Baseline 4 primary establishes the connection and keeps it
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.13, B4.Prim.05, B4.Prim.07, B4.Prim.12]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, scp: disconnected, for: 5s}
