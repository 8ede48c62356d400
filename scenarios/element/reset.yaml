name: A reset boots the element, and the connection returns
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3330, Eu.Gen.3304]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: BOOTING, within: 0s}
  - expect: {element: W1, picture: {position: unknown}, within: 1s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
