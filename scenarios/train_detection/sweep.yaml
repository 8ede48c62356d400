name: Sweeping trains clear two sections, one of them after an acknowledgement
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, sections: [T1, T2]}
requirements: [TDS.19, TDS.20, TDS.25, TDS.30, TDS.31, TDS.32]
steps:
  - expect: {element: TDS1, primary: ESTABLISHED}
  - send: {to: T1, telegram: Cd_FC, mode: fc_p}
  - send: {to: T2, telegram: Cd_FC, mode: fc_p_a}
  - expect: {element: T2, picture: {occupancy: waiting_for_sweeping_train, force_clear: unable}}
  - do: {action: train, sections: [T1, T2]}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, after: 5.6s}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: waiting_for_acknowledgement}
  - never: {element: T2, occupancy: vacant, for: 5min}
  - send: {to: T2, telegram: Cd_FC, mode: acknowledge_fc_p_a}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
