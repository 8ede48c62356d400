name: The Baseline 4 adjacent primary refuses a CSS that differs only in its first bit
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjPrim.03]
steps:
  - fault:  {link: W1, kind: wrong_css, change: first_bit, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: checksum_mismatch}
