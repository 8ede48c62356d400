name: The versions differ, so the interlocking closes and tries again
baselines: [3]
station:
  elements:
    W1: {type: point, expects: {pdi_version: 2}}
requirements: [Eu.Gen.3664, Eu.Gen.3668, Eu.Gen.3752, Eu.Gen.3799, Eu.Gen.3715, Eu.Gen.3314]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 2}
  # The answer carries the element's own version, and no checksum (E12).
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - expect: {element: W1, primary: VERSION_UNEQUAL}
  - expect: {element: W1, primary: CLOSED_REQUESTED}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, after: 1s, within: 2s}
  - never: {element: W1, est: OPERATIONAL, for: 30s}
