name: Without repair E20, booting never finishes once the interlocking has connected
baselines: [4]
station:
  literal: [E20]
  elements:
    W1: {type: point}
requirements: [Eu.Gen.3346, B4.Sec.05]
steps:
  - expect: {from: W1, telegram: Msg_PDI_Not_Available}
  - never: {element: W1, est: INITIALISING, for: 5min}
  - expect: {element: W1, est: BOOTING, primary: SUSPENDED, within: 0s}
