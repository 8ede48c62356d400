name: An unequal CSS leaves the adjacent primary impermissible (Baseline 4)
station:
  elements:
    RBC1: {type: adjacent, expects: {css: 00112233445566778899aabbccddeeff}}
requirements: [B4.AdjPrim.03, B4.AdjSec.10]
steps:
  - expect: {to: RBC1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: RBC1, telegram: Cd_Close_PDI, close_reason: checksum_mismatch}
  - expect: {element: RBC1, primary: IMPERMISSIBLE, pdi: READY_FOR_PDI, close_reason: PDI_CHECKSUM_MISMATCH}
  - never: {from: RBC1, for: 1min}
