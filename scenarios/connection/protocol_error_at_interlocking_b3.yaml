name: The interlocking finds a protocol error, and the connection returns by itself
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [E7, Eu.Gen.3783, Eu.Gen.3793]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # A sound telegram at the wrong moment (E7).
  - send: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {element: W1, primary: PROTOCOL_ERROR}
  - expect: {element: W1, est: INITIALISING}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
