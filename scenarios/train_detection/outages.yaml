name: The count survives a lost connection, but not a power cut
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, sections: [T1], track_circuits: [T2], start_vacant: true}
requirements: [TDS.02, TDS.50, TDS.52, TDS.53]
steps:
  - expect: {element: TDS1, primary: ESTABLISHED}
  - fault: {link: TDS1, kind: partition, for: 5s}
  - expect: {element: TDS1, est: INITIALISING}
  - do: {element: T1, action: wheel_in, axles: 6}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, filling_level: 6, within: 30s}
  - expect: {element: TDS1, primary: ESTABLISHED}

  - do: {element: TDS1, action: power_off}
  - do: {element: T2, action: wheel_in}
  - wait: 5s
  - do: {element: TDS1, action: power_on}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: disturbed, filling_level: 0, within: 30s}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied}
