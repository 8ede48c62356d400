name: An isolated crossing stays open until it reboots
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
requirements: [LC.01, LC.06, LC.18]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {element: LC1, barriers: up}
  - send: {to: LC1, telegram: Cd_Isolate_LC, isolation: enable}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: isolated}
  - send: {to: LC1, telegram: Cd_Activation}
  - never: {from: LC1, for: 1s}
  - fault: {link: LC1, kind: partition, for: 5s}
  - never: {element: LC1, activation: activated, for: 10s}
  - expect: {element: LC1, primary: ESTABLISHED, picture: {status: isolated}, within: 30s}
  - do: {element: LC1, action: power_off}
  - expect: {element: LC1, activation: activated, barriers: down}
