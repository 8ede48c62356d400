name: The interlocking tries its versions in order until one matches
baselines: [4]
station:
  elements:
    W1: {type: point, expects: {pdi_version: [3, 2, 1]}}
requirements: [B4.Prim.09, B4.Prim.11, B4.Sec.17, Eu.Gen.4185]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 3}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: other_version_required}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 2}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: other_version_required}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 1s}
