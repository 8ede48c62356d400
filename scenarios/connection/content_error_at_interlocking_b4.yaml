name: The interlocking finds a content error and closes the connection
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Prim.21, B4.Sec.21, B4.Prim.28]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Msg_Point_Position with the position 07.
  - send: {from: W1, raw: 400b0057315f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f45494c30315f5f5f5f5f5f5f5f5f5f5f5f5f5f5f07ff}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: content_telegram_error}
  - expect: {element: W1, est: INITIALISING, primary: IMPERMISSIBLE, close_reason: EIL_CONTENT_TELEGRAM_ERROR}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
