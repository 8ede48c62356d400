name: After a silent power cut, only the SCP's timeout tells the interlocking
baselines: [3, 4]
station: {elements: {W1: {type: point}}}
steps:
  - expect: {element: W1, primary: ESTABLISHED}
  - fault: {element: W1, kind: power_cut, for: 5s}
  - expect: {element: W1, picture: {position: unknown}, after: 1.5s, within: 2.2s}
  - expect: {element: W1, primary: ESTABLISHED, within: 15s}
