name: The MDM starts maintenance, but not during operation (SMI-XX IF SD 1.5.1)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
requirements: [Eu.Gen-SMI.126, Eu.Gen-SMI.123, Eu.Gen.4189]
steps:
  - expect: {element: W1, est: OPERATIONAL}
  - do: {mdm: W1, action: safe_maintenance}
  - expect: {element: W1, flow: MDM_Safe_Maintenance, refused: wrong_state}
  - do: {primary: W1, action: disable}
  - expect: {element: W1, est: INITIALISING, est_substate: WAITING_FOR_PDI_OR_MAINTENANCE}
  - do: {mdm: W1, action: safe_maintenance}
  - expect: {element: W1, est_substate: WAITING_FOR_DATA_UPDATE, operation_state: Maintenance}
