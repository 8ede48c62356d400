name: A critical failure disturbs every kind of part, and only the axle counter stays disturbed
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, sections: [T1], track_circuits: [T2], detection_points: [D1], start_vacant: true}
requirements: [TDS.09, TDS.10, TDS.22, TDS.41, TDS.48]
steps:
  - expect: {element: TDS1, primary: ESTABLISHED}
  - do: {element: T1, action: critical_failure}
  - do: {element: T2, action: critical_failure}
  - do: {element: D1, action: critical_failure}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: disturbed, force_clear: unable}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: disturbed}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: disturbed}
  - do: {action: train, sections: [T1, D1, T2]}
  - never: {from: TDS1, for: 20s}
  - send: {to: T1, telegram: Cd_FC, mode: fc_u}
  - expect: {from: T1, telegram: Msg_Command_Rejected, rejection_reason: technical}
  - do: {element: TDS1, action: repair}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: disturbed, force_clear: able}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: not_passed}
