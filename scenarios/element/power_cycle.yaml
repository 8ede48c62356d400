name: After a power cycle the connection returns
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3332, Eu.Gen.3299]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: power_off}
  - expect: {element: W1, est: NO_OPERATING_VOLTAGE, picture: {position: unknown}, within: 3s}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
