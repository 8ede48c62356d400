name: Without an MDM, a release for maintenance ends after Con_tmax_No_Maintenance
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [B4.Prim.22, B4.Sec.22, Eu.Gen.4235, Eu.Gen.4232, B4.Sec.12]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {primary: W1, action: initiate_maintenance}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - expect: {element: W1, est: INITIALISING, est_substate: WAITING_FOR_NO_MAINTENANCE_TIMEOUT, pdi: SUSPENDED}
  - expect: {from: W1, telegram: Msg_PDI_Available, after: 10s, within: 11s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 1s}
