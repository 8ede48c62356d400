name: The interlocking gets new data first, and the element follows
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
requirements: [B4.Prim.08, Eu.Gen-SMI.88]
steps:
  - expect: {element: W1, primary: ESTABLISHED, css: d41d8cd98f00b204e9800998ecf8427e}
  - note: The interlocking holds a new CSS, so it refuses the element and releases it for maintenance
  - do: {primary: W1, action: load_css, css: d82941557e9dd80eb757aece6b4aebcc}
  - fault: {link: W1, kind: partition, for: 3s}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, checksum: d41d8cd98f00b204e9800998ecf8427e}
  - expect: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
  - expect: {element: W1, est_substate: WAITING_FOR_DATA_UPDATE}
  - never: {element: W1, primary: ESTABLISHED, for: 5s}
  - note: The MDM gets the data that belongs to that CSS
  - do: {mdm: W1, action: offer, name: W1_SRD_20260301_0900, content: new safety data}
  - expect: {element: W1, safety_data: {version: W1_SRD_20260301_0900}}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, checksum: d82941557e9dd80eb757aece6b4aebcc}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
