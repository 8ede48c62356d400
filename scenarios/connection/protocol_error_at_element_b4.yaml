name: The element finds a protocol error and resets the connection
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Sec.25, B4.Prim.16, B4.Prim.28]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # A sound telegram at the wrong moment (E7).
  - send: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: protocol_error}
  - expect: {element: W1, est: INITIALISING, primary: IMPERMISSIBLE, primary_close_reason: EFES_PROTOCOL_ERROR}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
