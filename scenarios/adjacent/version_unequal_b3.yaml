name: Unequal PDI versions leave both adjacent ends impermissible (Baseline 3, AdjS SD 1.1.2)
station:
  baseline: 3
  elements:
    RBC1: {type: adjacent, pdi_version: 2, expects: {pdi_version: 1}}
requirements: [Eu.Gen.3559, Eu.Gen.3479, Eu.Gen.3526, Eu.Gen.3597, E11]
steps:
  - expect: {from: RBC1, telegram: Cd_PDI_Version_Check, pdi_version: 2}
  - expect: {to: RBC1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1, checksum: ""}
  - expect: {element: RBC1, primary: IMPERMISSIBLE, pdi: IMPERMISSIBLE}
  - never: {from: RBC1, for: 1min}
  # Each end needs its operator.
  - do: {primary: RBC1, action: reset_severe_error}
  - never: {from: RBC1, for: 10s}
  - do: {secondary: RBC1, action: reset_severe_error}
  - expect: {from: RBC1, telegram: Cd_PDI_Version_Check}
