name: Invalid basic data end every boot in fallback mode until they are restored
baselines: [3, 4]
station:
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3306, Eu.Gen.3309]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: invalid_basic_data}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: FALLBACK_MODE}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: BOOTING}
  - expect: {element: W1, est: FALLBACK_MODE}
  - do: {element: W1, action: restore_basic_data}
  - do: {element: W1, action: reset}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
