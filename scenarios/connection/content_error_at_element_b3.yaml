name: The element finds a content error and is impermissible until it boots
baselines: [3]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3704, Eu.Gen.3712, E11]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # Cd_Move_Point with the target 07.
  - send: {to: W1, raw: 40010045494c30315f5f5f5f5f5f5f5f5f5f5f5f5f5f5f57315f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f5f07}
  # The essential state is not told (E11).
  - expect: {element: W1, pdi: IMPERMISSIBLE, est: OPERATIONAL, primary: CLOSED_REQUESTED}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {element: W1, action: power_off}
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
