name: Unequal PDI versions leave the adjacent primary impermissible (Baseline 4)
station:
  elements:
    RBC1: {type: adjacent, pdi_version: 2, expects: {pdi_version: 1}}
requirements: [B4.AdjSec.03, B4.AdjPrim.04, B4.AdjSec.09, B4.AdjPrim.18]
steps:
  - expect: {to: RBC1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - expect: {from: RBC1, telegram: Cd_Close_PDI, close_reason: other_version_required}
  - expect: {element: RBC1, primary: IMPERMISSIBLE, pdi: READY_FOR_PDI}
  - never: {from: RBC1, for: 1min}
  - do: {primary: RBC1, action: reset_severe_error}
  - expect: {from: RBC1, telegram: Cd_PDI_Version_Check}
