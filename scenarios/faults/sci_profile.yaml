name: A point works over the slowest network that SCI allows
baselines: [3, 4]
station: {elements: {W1: {type: point}}}
requirements: [Eu.Gen.3905]
steps:
  # The stub does not retransmit, so the permitted loss is left out here.
  - fault: {link: W1, kind: profile, profile: sci, loss: 0}
  - expect: {element: W1, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {to: W1, telegram: Cd_Move_Point, after: 50ms, within: 80ms}
  - expect: {element: W1, picture: {position: left}}
  - never: {element: W1, scp: disconnected, for: 1min}
