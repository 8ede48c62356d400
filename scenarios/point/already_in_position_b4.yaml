name: A command for the present position is not answered
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [P.04]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - never: {from: W1, for: 30s}
