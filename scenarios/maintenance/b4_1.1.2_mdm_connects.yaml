name: The MDM opens the connection (SMI-XX IF SD 1.1.2)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      mdm:
        fault: silent
requirements: [Eu.Gen-SMI.109, E23.3]
steps:
  - expect: {element: W1, flow: Start_SMI_Connection}
  - expect: {element: W1, smi: ESTABLISH_SMI_CONNECTION}
  - expect: {element: W1, smi: NO_SMI_CONNECTION, after: 20s, within: 20s}
  - expect: {element: W1, est: OPERATIONAL}
  - do: {mdm: W1, action: recover}
  - do: {mdm: W1, action: connect}
  - expect: {element: W1, flow: Registrations_Ready}
  - expect: {element: W1, smi: SMI_CONNECTION_ESTABLISHED, est: OPERATIONAL}
