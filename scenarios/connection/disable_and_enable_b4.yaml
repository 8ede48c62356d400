name: The operator disables the connection and enables it again
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Prim.23, B4.Sec.16, Eu.Gen.3325, B4.Prim.03]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {primary: W1, action: disable}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: normal_close}
  - expect: {element: W1, est: INITIALISING, primary: DISCONNECTED, scp: connected, picture: {position: unknown}}
  - never: {to: W1, for: 1min}
  - do: {primary: W1, action: enable}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 1s}
