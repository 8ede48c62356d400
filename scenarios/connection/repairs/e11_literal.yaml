name: Without repair E11, IMPERMISSIBLE outlasts a power cycle
baselines: [3]
station:
  literal: [E11]
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3712]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, raw: '400100'}
  - expect: {element: W1, pdi: IMPERMISSIBLE}
  - do: {element: W1, action: power_off}
  - wait: 1s
  - do: {element: W1, action: power_on}
  - never: {element: W1, primary: ESTABLISHED, for: 10min}
  - expect: {element: W1, pdi: IMPERMISSIBLE, est: INITIALISING, within: 0s}
