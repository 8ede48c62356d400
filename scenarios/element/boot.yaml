name: An element is silent without power, and boots when it gets some
baselines: [3, 4]
station:
  elements:
    W1: {type: point, powered: false, boot_time: 2s}
requirements: [Eu.Gen.3299, Eu.Gen.3311, Eu.Gen.3304, Eu.Gen.3320]
steps:
  - never: {element: W1, primary_scp: connected, for: 10s}
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: BOOTING, within: 0s}
  - expect: {element: W1, est: INITIALISING, after: 2s, within: 2s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
