format: 1
name: The deadlock of E9
station:
  baseline: 3
  literal: E9
  elements:
    W1: {type: point}
mode: random
runs: 4
duration: 20s
invariants: [safety]
faults:
  - wrong_css
  - {kind: partition, rate: 6, for: 3s}
  - {kind: drop, rate: 2.5, count: 1, direction: from_element}
