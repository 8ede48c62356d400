name: The Baseline 4 adjacent primary establishes the connection and keeps it
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjPrim.09, B4.AdjPrim.01, B4.AdjPrim.02, B4.AdjPrim.05, B4.AdjPrim.06, B4.AdjPrim.07, B4.AdjPrim.08]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {to: W1, telegram: Msg_Status_Report_Completed}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, scp: disconnected, for: 5s}
