name: The MDM does not answer (EfeS SD 1.1.2)
baselines: [3]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      mdm:
        fault: silent
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen.3835]
steps:
  - expect: {element: W1, flow: Validate_Data}
  - expect: {element: W1, pdi: CLOSED_READY, after: 10s, within: 10s}
  - expect: {element: W1, est: OPERATIONAL, css: d41d8cd98f00b204e9800998ecf8427e, sdi: {DataStatus_PR_ID1: Unknown}}
