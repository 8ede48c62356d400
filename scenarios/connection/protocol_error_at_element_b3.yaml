name: The element finds a protocol error, and the connection returns by itself
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [E7, Eu.Gen.3702, Eu.Gen.3709]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # A sound telegram at the wrong moment (E7).
  - send: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {element: W1, pdi: PROTOCOL_ERROR}
  - expect: {element: W1, est: INITIALISING}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
