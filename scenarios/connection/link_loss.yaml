name: Both ends notice a cut cable, and recover once it is mended
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3320]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - fault: {link: W1, kind: partition}
  - expect: {element: W1, est: INITIALISING, scp: disconnected, primary_scp: disconnected, within: 3s}
  - expect: {element: W1, picture: {position: unknown}, within: 0s}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - lift: {link: W1}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, picture: {position: right}}
