name: The interlocking finds a formal error and is impermissible until its operator acts
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3784, Eu.Gen.3796, E11]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Shorter than a header.
  - send: {from: W1, raw: '400b00'}
  - expect: {element: W1, primary: IMPERMISSIBLE, est: INITIALISING}
  # Only the operator ends this.
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: reset_severe_error}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
