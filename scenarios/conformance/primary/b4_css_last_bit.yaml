name: The Baseline 4 primary refuses a CSS that differs only in its last bit
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.08]
steps:
  - fault:  {link: W1, kind: wrong_css, change: last_bit, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
