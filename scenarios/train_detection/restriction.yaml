name: In variant B, DRFC lifts the restriction on force clear
baselines: [3, 4]
station:
  elements:
    T1: {type: train_detection, Con_Variant_A_is_used: false, Con_Use_FC_U: false}
requirements: [TDS.02, TDS.16, TDS.17, TDS.22, TDS.23]
steps:
  - expect: {element: T1, primary: ESTABLISHED, picture: {occupancy: disturbed, force_clear: unable}}
  - send: {to: T1, telegram: Cd_FC, mode: fc_u}
  - never: {from: T1, for: 2s}
  - send: {to: T1, telegram: Cd_FC, mode: fc_c}
  - expect: {from: T1, telegram: Msg_Command_Rejected, rejection_reason: operational}
  - send: {to: T1, telegram: Cd_DRFC}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: disturbed, force_clear: able}
  - send: {to: T1, telegram: Cd_FC, mode: fc_c}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
