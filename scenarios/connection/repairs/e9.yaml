name: With repair E9, the element is ready again after losing the link while establishing
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3681, Eu.Gen.3314]
steps:
  - expect: {element: W1, pdi: READY_FOR_VERSION_CHECK}
  - fault: {link: W1, kind: partition, for: 3s}
  - expect: {element: W1, pdi: CLOSED}
  - expect: {element: W1, pdi: CLOSED_READY, within: 0s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
