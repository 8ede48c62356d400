name: With repair E11, a power cycle ends IMPERMISSIBLE
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3712, E11]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, raw: '400100'}
  - expect: {element: W1, pdi: IMPERMISSIBLE}
  - do: {element: W1, action: power_off}
  - wait: 1s
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
