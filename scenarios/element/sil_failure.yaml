name: A SIL failure holds the element in fallback mode until a reset
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3331, Eu.Gen.3309]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: sil_failure}
  - expect: {element: W1, est: FALLBACK_MODE, picture: {position: unknown}, within: 1s}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
