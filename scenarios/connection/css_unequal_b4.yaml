name: The CSS differs, so the element is released for maintenance again and again
baselines: [4]
station:
  elements:
    W1: {type: point, expects: {css: 00112233445566778899aabbccddeeff}}
requirements: [B4.Prim.08, B4.Sec.22, B4.Sec.12, B4.Prim.25]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - expect: {from: W1, telegram: Msg_PDI_Available, after: 10s, within: 11s}
  - never: {to: W1, telegram: Cd_Initialisation_Request, for: 30s}
