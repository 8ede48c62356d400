name: The Baseline 4 primary releases an element with another CSS, and tries again once it is available
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.08, B4.Prim.25]
steps:
  - fault:  {link: W1, kind: wrong_css, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - expect: {from: W1, telegram: Msg_PDI_Available, within: 15s}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
