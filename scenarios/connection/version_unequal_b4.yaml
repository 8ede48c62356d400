name: The versions differ, so the element is released for maintenance again and again
baselines: [4]
station:
  elements:
    W1: {type: point, expects: {pdi_version: 2}}
requirements: [B4.Sec.09, B4.Prim.10, B4.Sec.22, Eu.Gen.4234, Eu.Gen.4232]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 2}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  # Con_tmax_No_Maintenance sets the pace (E22).
  - expect: {from: W1, telegram: Msg_PDI_Available, after: 10s, within: 11s}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 2}
  - never: {element: W1, est: OPERATIONAL, for: 30s}
