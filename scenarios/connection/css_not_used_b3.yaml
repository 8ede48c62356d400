name: A CSS that is not used may differ
baselines: [3]
station:
  elements:
    W1: {type: point, css_used: false, expects: {css: 00112233445566778899aabbccddeeff}}
requirements: [Eu.Gen.3671, Eu.Gen.3755]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - never: {element: W1, primary: CLOSED_REQUESTED, for: 30s}
