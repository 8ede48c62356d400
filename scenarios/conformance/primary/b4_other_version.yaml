name: The Baseline 4 primary offers its next version
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point, expects: {pdi_version: [1, 2]}}}
requirements: [B4.Prim.09, B4.Prim.11]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: other_version_required}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 2}
