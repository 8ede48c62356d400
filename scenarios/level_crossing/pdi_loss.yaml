name: A crossing closes without its connection, and opens after a delay
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
      Con_Use_PDI_Con_Loss_Deactivation_Delay: true
      timers: {Con_t_PDI_Con_Loss_Deactivation_Delay: 10s}
requirements: [LC.19, LC.20]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {element: LC1, barriers: up}
  - fault: {link: LC1, kind: partition, for: 15s}
  - expect: {element: LC1, activation: activated, within: 3s}
  - expect: {element: LC1, activation: deactivated, after: 10s, within: 11s}
  - expect: {element: LC1, primary: ESTABLISHED, picture: {status: deactivated_unprotected}, within: 30s}
