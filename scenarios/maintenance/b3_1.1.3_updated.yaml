name: New data is transferred, checked and installed (EfeS SD 1.1.3)
baselines: [3]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      expects: {css: d82941557e9dd80eb757aece6b4aebcc}
      mdm:
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen.3837, Eu.Gen.3848, Eu.Gen.3846, Eu.Gen.3841, Eu.Gen.3856, Eu.Gen.3317]
steps:
  - expect: {element: W1, flow: Validate_Data}
  - expect: {element: W1, flow: Data_Not_Up_To_Date}
  - expect: {element: W1, flow: Ready_For_Update_Of_Data}
  - expect: {element: W1, flow: Data}
  - expect: {element: W1, flow: Transmission_Complete}
  - expect: {element: W1, smi: INSTALLING_DATA, css: d41d8cd98f00b204e9800998ecf8427e, sdi: {DataStatus_PR_ID1: NotUpToDate}}
  - expect: {element: W1, est: BOOTING, css: d82941557e9dd80eb757aece6b4aebcc}
  - expect: {element: W1, flow: Data_Up_To_Date}
  - expect: {element: W1, est: OPERATIONAL, safety_data: {version: W1_SRD_20260301_0900}, sdi: {RevisionCounter: 1}}
