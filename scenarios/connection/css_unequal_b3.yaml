name: The CSS differs, so the interlocking closes and tries again (repair E9)
baselines: [3]
station:
  elements:
    W1: {type: point, expects: {css: 00112233445566778899aabbccddeeff}}
requirements: [Eu.Gen.3757, Eu.Gen.3776, Eu.Gen.3681, Eu.Gen.3314]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {element: W1, primary: CHECKSUM_UNEQUAL}
  - expect: {element: W1, pdi: CLOSED_READY}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, within: 2s}
  - never: {to: W1, telegram: Cd_Initialisation_Request, for: 30s}
