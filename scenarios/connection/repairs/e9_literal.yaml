name: Without repair E9, one CSS mismatch leaves the element not ready for good
baselines: [3]
station:
  literal: [E9]
  elements:
    W1: {type: point, expects: {css: 00112233445566778899aabbccddeeff}}
requirements: [Eu.Gen.3681]
steps:
  - expect: {element: W1, primary: CHECKSUM_UNEQUAL}
  - expect: {element: W1, pdi: CLOSED}
  - never: {element: W1, pdi: CLOSED_READY, for: 10min}
