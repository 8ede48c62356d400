name: With repair E21, a release that the element drops is answered
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [E21, B4.Prim.25]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # The release crosses the Msg_Reset_PDI that the bad telegram causes.
  - send: {to: W1, raw: '400100'}
  - do: {primary: W1, action: initiate_maintenance}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - expect: {from: W1, telegram: Msg_PDI_Available, within: 1s}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
