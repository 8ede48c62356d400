name: Without repair E13, a reset waits for as long as the interlocking keeps the connection
baselines: [3]
station:
  link: {timeout: 1h}
  literal: [E13]
  elements:
    W1: {type: point, expects: {pdi_version: 2}}
requirements: [Eu.Gen.3346]
steps:
  - expect: {element: W1, pdi: VERSION_UNEQUAL}
  # The cut hides the interlocking's close, as if it kept the connection.
  - fault: {link: W1, kind: partition}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: BOOTING}
  - never: {element: W1, est: INITIALISING, for: 5min}
