name: An unanswered version check times out
baselines: [3]
station:
  # The link outlasts the cut, so that only the PDI notices it.
  link: {timeout: 1min}
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3747, Eu.Gen.3790]
steps:
  - expect: {element: W1, primary: WAITING_FOR_VERSION_CHECK}
  - fault: {link: W1, kind: partition, direction: from_element, for: 21s}
  - expect: {element: W1, primary: INIT_TIMEOUT, after: 20s, within: 20s}
  - expect: {element: W1, primary: CLOSED_REQUESTED}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 2min}
