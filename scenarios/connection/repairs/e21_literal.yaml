name: Without repair E21, a dropped release leaves the interlocking suspended
baselines: [4]
station:
  literal: [E21]
  elements:
    W1: {type: point}
requirements: [B4.Prim.22, B4.Prim.26]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  # The release crosses the Msg_Reset_PDI that the bad telegram causes.
  - send: {to: W1, raw: '400100'}
  - do: {primary: W1, action: initiate_maintenance}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - never: {from: W1, telegram: Msg_PDI_Available, for: 5min}
  - expect: {element: W1, primary: SUSPENDED, pdi: READY_FOR_PDI, within: 0s}
  - do: {primary: W1, action: disable}
  - do: {primary: W1, action: enable}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
