name: A track circuit reports its power supply, and takes no command
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, track_circuits: [T1]}
requirements: [TDS.38, TDS.39, TDS.40, TDS.42, TDS.43]
steps:
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, pom: ok}
  - expect: {element: TDS1, primary: ESTABLISHED}
  - do: {element: T1, action: lose_power_supply}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, pom: not_ok}
  - do: {element: T1, action: restore_power_supply}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, pom: ok}
  - do: {element: T1, action: fail_pom}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant, pom: not_ok}
  - do: {element: T1, action: occupy}
  - expect: {from: T1, telegram: Msg_TVPS_Occupancy_Status, occupancy: occupied, force_clear: unable, filling_level: 0}
  - send: {to: T1, telegram: Cd_FC, mode: fc_u}
  - never: {from: T1, for: 5s}
