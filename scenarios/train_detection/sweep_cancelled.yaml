name: The interlocking cancels a sweep
baselines: [4]
station:
  elements:
    T1: {type: train_detection}
requirements: [TDS.21]
steps:
  - expect: {element: T1, primary: ESTABLISHED}
  - send: {to: T1, telegram: Cd_FC, mode: fc_p}
  - send: {to: T1, telegram: Cd_Cancel}
  - expect: {from: T1, telegram: Msg_TVPS_FC_P_failed, failure_reason: cancelled}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: disturbed, force_clear: able}
  - send: {to: T1, telegram: Cd_Cancel}
  - expect: {from: T1, telegram: Msg_Command_Rejected, rejection_reason: operational}
