format: 1
name: Every step, in format 1
seed: 7
baselines: [3, 4]
requirements: [Eu.Gen.3320]
invariants: safety
station:
  elements:
    W1: {type: point, travel_time: 2s}
    T1: {type: train_detection, start_vacant: true}
steps:
  - note: The station connects
  - expect: {element: W1, primary: ESTABLISHED, picture: {position: right}, within: 5s}
  - reach: {element: T1, primary: ESTABLISHED, within: 5s}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, after: 2s, within: 3s}
  - do: {action: train, sections: [T1], axles: 2, time_per_section: 1s}
  - expect: {element: T1, occupancy: occupied}
  - never: {element: W1, position: right, for: 3s}
  - fault: {link: W1, kind: delay, delay: 20ms, direction: to_element, probability: 100%, for: 1min}
  - lift: {link: W1, kind: delay}
  - do: {element: W1, action: obstruct, direction: right}
  - send: {to: W1, raw: "40 01", if_connected: true}
  - expect: {to: W1, error: formal}
  - wait: 500ms
  - recover: {element: W1}
  - lift: all
