name: A spoilt release leaves the interlocking suspended until the SCP connection ends
baselines: [4]
station: {elements: {W1: {type: point}}}
requirements: [B4.Prim.22, B4.Sec.26]
invariants: [safety]
steps:
  - expect: {element: W1, primary: ESTABLISHED}
  - fault: {link: W1, kind: wrong_length, telegram: Cd_Release_PDI_for_Maintenance, count: 1}
  - do: {primary: W1, action: initiate_maintenance}
  - expect: {from: W1, telegram: Msg_Reset_PDI}
  - never: {from: W1, telegram: Msg_PDI_Available, for: 5min}
  - expect: {element: W1, primary: SUSPENDED, pdi: READY_FOR_PDI, within: 0s}
  - recover: all
