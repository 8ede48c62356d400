name: An unequal CSS leaves only the adjacent primary impermissible (Baseline 3, AdjS SD 1.1.3; E16)
station:
  baseline: 3
  elements:
    RBC1: {type: adjacent, expects: {css: 00112233445566778899aabbccddeeff}}
requirements: [Eu.Gen.3484, Eu.Gen.3503, Eu.Gen.3572]
steps:
  - expect: {to: RBC1, telegram: Msg_PDI_Version_Check, result: match, checksum: 00112233445566778899aabbccddeeff}
  - expect: {element: RBC1, primary: IMPERMISSIBLE, pdi: CLOSED}
  - never: {from: RBC1, for: 1min}
