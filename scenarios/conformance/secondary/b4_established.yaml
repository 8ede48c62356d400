name: The Baseline 4 secondary establishes the connection and keeps it
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.15, B4.Sec.04, B4.Sec.08, B4.Sec.14]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match, pdi_version: 1}
  - expect: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, primary_scp: disconnected}
