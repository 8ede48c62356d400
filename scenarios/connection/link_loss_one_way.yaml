name: Both ends notice a link that fails in one direction only
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3320]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - fault: {link: W1, kind: partition, direction: to_element, for: 10s}
  - expect: {element: W1, est: INITIALISING, picture: {position: unknown}, within: 3s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 15s}
