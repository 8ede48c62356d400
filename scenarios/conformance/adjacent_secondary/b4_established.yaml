name: The Baseline 4 adjacent secondary establishes the connection and keeps it
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.08, B4.AdjSec.01, B4.AdjSec.02, B4.AdjSec.05, B4.AdjSec.06, B4.AdjSec.07]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match, pdi_version: 1}
  - expect: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - never:  {element: W1, primary_scp: disconnected}
