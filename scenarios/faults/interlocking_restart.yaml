name: After the interlocking restarts, every element connects again
baselines: [3, 4]
station: {elements: {W1: {type: point}, S1: {type: light_signal}, RBC1: {type: adjacent}}}
steps:
  - wait: 3s
  - fault: {kind: interlocking_restart, for: 500ms}
  - expect: {element: W1, est: INITIALISING, within: 2.2s}
  - expect: {element: S1, est: INITIALISING, within: 2.2s}
  - expect: {element: RBC1, primary_scp: disconnected, within: 2.2s}
  - expect: {element: W1, primary: ESTABLISHED, picture: {position: right}}
  - expect: {element: S1, primary: ESTABLISHED}
  - expect: {element: RBC1, primary_scp: connected, primary: ESTABLISHED}
