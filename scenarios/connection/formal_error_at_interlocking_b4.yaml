name: The interlocking finds a formal error and closes the connection
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Prim.20, B4.Sec.20, B4.Prim.28]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Shorter than a header.
  - send: {from: W1, raw: '400b00'}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: formal_telegram_error}
  - expect: {element: W1, est: INITIALISING, primary: IMPERMISSIBLE, close_reason: EIL_FORMAL_TELEGRAM_ERROR}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
