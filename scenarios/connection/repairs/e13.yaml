name: With repair E13, a reset finishes although the interlocking keeps the connection
baselines: [3]
station:
  link: {timeout: 1h}
  elements:
    W1: {type: point, expects: {pdi_version: 2}}
requirements: [E13, Eu.Gen.3318]
steps:
  - expect: {element: W1, pdi: VERSION_UNEQUAL}
  # The cut hides the interlocking's close, as if it kept the connection.
  - fault: {link: W1, kind: partition}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: BOOTING}
  - expect: {element: W1, est: INITIALISING, within: 1s}
