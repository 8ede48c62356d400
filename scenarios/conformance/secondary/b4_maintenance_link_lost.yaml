name: The Baseline 4 secondary is not available on a new connection during maintenance
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.05, B4.Sec.13, B4.Sec.02]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - do:     {primary: W1, action: initiate_maintenance}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check, for: 1s}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, primary_scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - expect: {from: W1, telegram: Msg_PDI_Not_Available}
  - expect: {from: W1, telegram: Msg_PDI_Available, within: 15s}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
