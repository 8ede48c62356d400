name: The Baseline 4 secondary accepts a new connection after a loss while closed
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.11]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - do:     {primary: W1, action: disable}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, primary_scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - do:     {primary: W1, action: enable}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
