name: A reset also works while there is no connection
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3318]
steps:
  - fault: {link: W1, kind: partition}
  - expect: {element: W1, est: INITIALISING}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: BOOTING, within: 0s}
  - lift: {link: W1}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
