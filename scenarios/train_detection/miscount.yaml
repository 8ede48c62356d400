name: A missed axle leaves a section occupied, and an extra one disturbs it
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, sections: [T1, T2], start_vacant: true}
requirements: [TDS.16, TDS.18, TDS.24]
steps:
  - expect: {element: TDS1, primary: ESTABLISHED}
  - do: {element: T1, action: miss_axle}
  - do: {element: T2, action: extra_axle}
  - do: {action: train, sections: [T1, T2]}
  - wait: 20s
  - expect: {element: T1, picture: {occupancy: occupied, force_clear: able}, within: 0s}
  - expect: {element: T2, picture: {occupancy: disturbed, force_clear: able}, within: 0s}
  - send: {to: T1, telegram: Cd_Update_Filling_Level}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, filling_level: 1}
  - do: {element: T1, action: maintainer_force_clear, mode: fc_c}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, filling_level: 0}
