name: The Baseline 4 primary releases an element that has none of its versions
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.10, B4.Prim.25]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Msg_PDI_Version_Check}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - lift:   {link: W1, kind: wrong_version}
  - expect: {from: W1, telegram: Msg_PDI_Available, within: 15s}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
