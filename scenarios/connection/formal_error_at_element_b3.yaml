name: The element finds a formal error and is impermissible until it boots
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3703, Eu.Gen.3712, E11]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Shorter than a header.
  - send: {to: W1, raw: '400100'}
  # The essential state is not told (E11).
  - expect: {element: W1, pdi: IMPERMISSIBLE, est: OPERATIONAL, primary: CLOSED_REQUESTED}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
