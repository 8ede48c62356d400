name: The Baseline 4 secondary comes back by itself after a release
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.22, B4.Sec.12]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - do:     {primary: W1, action: initiate_maintenance}
  - expect: {from: W1, telegram: Msg_PDI_Available, within: 15s}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
