name: Resetting the element does not free an impermissible interlocking
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Prim.29, B4.Prim.30]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - send: {to: W1, raw: '400100'}
  - expect: {element: W1, primary: IMPERMISSIBLE}
  - do: {element: W1, action: reset}
  - expect: {element: W1, primary: IMPERMISSIBLE_NO_SCP}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
