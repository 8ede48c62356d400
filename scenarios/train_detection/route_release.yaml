name: A train runs over axle counters, a track circuit and a detection point
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, sections: [T1, T2], start_vacant: true}
    TDS2: {type: train_detection, track_circuits: [T3], detection_points: [D1]}
requirements: [TDS.01, TDS.04, TDS.12, TDS.38, TDS.42, TDS.44, TDS.45, TDS.46, TDS.49, TDS.50]
steps:
  - expect: {element: TDS1, primary: ESTABLISHED}
  - expect: {element: TDS2, primary: ESTABLISHED}
  - do: {action: train, sections: [T1, T2, D1, T3], axles: 8}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, within: 0.1s}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, after: 4.9s, within: 5.1s}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, after: 1.3s, within: 1.5s}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: passed, passing_direction: reference}
  - expect: {from: T3, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, pom: ok, within: 0.1s}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: not_passed, passing_direction: not_indicated}
  - expect: {from: T3, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
