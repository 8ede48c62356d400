name: Over RaSTA, a command that both channels lose is sent again, and arrives once
baselines: [3, 4]
station:
  link: {protocol: rasta}
  elements:
    W1: {type: point}
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - fault: {link: W1, kind: drop, telegram: Cd_Move_Point, count: 1}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  # The next heartbeat shows the gap after T_h, and the element waits T_seq before it asks.
  - expect: {to: W1, telegram: Cd_Move_Point, target: left, after: 400ms, within: 500ms}
  - never: {to: W1, for: 10s}
  - expect: {element: W1, primary: ESTABLISHED, picture: {position: left}, within: 0s}
