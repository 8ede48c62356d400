name: The element finds a content error and resets the connection
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Sec.27, B4.Prim.18, B4.Prim.28]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Cd_Move_Point with the target 07.
  - send: {to: W1, raw: 40010045494c30315f5f5f5f5f5f5f5f5f5f5f5f5f5f5f57315f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f07}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: content_telegram_error}
  - expect: {element: W1, est: INITIALISING, primary: IMPERMISSIBLE, primary_close_reason: EFES_CONTENT_TELEGRAM_ERROR}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
