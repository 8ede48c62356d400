name: A section boots disturbed, is forced to clear, and rejects a second force clear
baselines: [3, 4]
station:
  elements:
    T1: {type: train_detection}
requirements: [TDS.02, TDS.05, TDS.07, TDS.08, TDS.15, TDS.16, TDS.22]
steps:
  - expect: {element: T1, primary: ESTABLISHED, picture: {occupancy: disturbed, force_clear: able}}
  - send: {to: T1, telegram: Cd_FC, mode: fc_c}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, force_clear: unable}
  - send: {to: T1, telegram: Cd_FC, mode: fc_u}
  - expect: {from: T1, telegram: Msg_Command_Rejected, rejection_reason: operational}

  - note: An axle that leaves a vacant section disturbs it, even if the count returns to 0.
  - do: {element: T1, action: wheel_out}
  - do: {element: T1, action: wheel_in}
  - expect: {element: T1, axle_count: 0, occupancy: disturbed, force_clear: unable}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, force_clear: able, after: 1s, within: 1.1s}
  - send: {to: T1, telegram: Cd_FC, mode: fc_u}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
