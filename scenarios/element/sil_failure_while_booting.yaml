name: A SIL failure while booting leads to fallback mode, and a power cycle clears it
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3305, Eu.Gen.3332]
steps:
  - expect: {element: W1, est: BOOTING}
  - do: {element: W1, action: sil_failure}
  - expect: {element: W1, est: FALLBACK_MODE, within: 0s}
  - never: {element: W1, est: INITIALISING, for: 30s}
  - do: {element: W1, action: power_off}
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
