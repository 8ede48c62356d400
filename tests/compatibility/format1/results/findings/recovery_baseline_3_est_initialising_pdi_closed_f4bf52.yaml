# Run 0 of The deadlock of E9 with seed 3, shrunk.
# expected W1 ESTABLISHED at both ends within 100950ms of the last fault, but it has est=INITIALISING pdi=CLOSED primary=CLOSED_REQUESTED
name: 'recovery, Baseline 3: est=INITIALISING pdi=CLOSED'
invariants: [safety]
station:
  elements:
    W1: {type: point, baseline: 3, literal: [E9]}
steps:
  - wait: 10ms
  - fault: {link: W1, kind: drop, direction: from_element}
  - wait: 2s
  - recover: all
