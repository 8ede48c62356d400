name: The element gets new data first, and is refused until the interlocking follows
baselines: [3]
station:
  elements:
    W1:
      type: point
      mdm_used: true
requirements: [Eu.Gen.3856, Eu.Gen.3315, Eu.Gen.3861]
steps:
  - expect: {element: W1, primary: ESTABLISHED, css: d41d8cd98f00b204e9800998ecf8427e}
  - do: {mdm: W1, action: offer, name: W1_SRD_20260301_0900, content: new safety data}
  - do: {element: W1, action: reset}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, checksum: d82941557e9dd80eb757aece6b4aebcc}
  - expect: {element: W1, primary: CHECKSUM_UNEQUAL}
  - never: {element: W1, primary: ESTABLISHED, for: 1min}
  - do: {primary: W1, action: load_css, css: d82941557e9dd80eb757aece6b4aebcc}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 1min}
