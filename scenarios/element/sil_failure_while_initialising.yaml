name: A SIL failure while initialising leads to fallback mode
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3319]
steps:
  - expect: {element: W1, est: INITIALISING}
  - do: {element: W1, action: sil_failure}
  - expect: {element: W1, est: FALLBACK_MODE, within: 0s}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
