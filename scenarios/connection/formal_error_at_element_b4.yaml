name: The element finds a formal error and resets the connection
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Sec.26, B4.Prim.17, B4.Prim.28]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Shorter than a header.
  - send: {to: W1, raw: '400100'}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
  - expect: {element: W1, est: INITIALISING, primary: IMPERMISSIBLE, primary_close_reason: EFES_FORMAL_TELEGRAM_ERROR}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
