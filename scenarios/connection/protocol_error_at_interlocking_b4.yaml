name: The interlocking finds a protocol error and closes the connection
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Prim.19, B4.Sec.19, B4.Prim.28]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # A sound telegram at the wrong moment (E7).
  - send: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
  - expect: {element: W1, est: INITIALISING, primary: IMPERMISSIBLE, close_reason: EIL_PROTOCOL_ERROR}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
