name: With repair E20, a reset ends the SCP connection so that booting can finish
baselines: [4]
station:
  elements:
    W1: {type: point}
requirements: [E20, B4.Sec.23, B4.Prim.27]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: reset}
  - expect: {from: W1, telegram: Msg_PDI_Not_Available}
  - expect: {element: W1, primary: REQUESTED_NO_SCP}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
