name: A transfer that takes too long is started again (EfeS SD 1.1.5)
baselines: [3]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      expects: {css: d82941557e9dd80eb757aece6b4aebcc}
      mdm:
        fault: slow
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen.3839, Eu.Gen.3867]
steps:
  - expect: {element: W1, flow: Ready_For_Update_Of_Data}
  - expect: {element: W1, smi: DELAY_TIME_EXPIRING, ini_delay: 30s, css: d41d8cd98f00b204e9800998ecf8427e, after: 300s, within: 300s}
  - do: {mdm: W1, action: recover}
  - expect: {element: W1, est: OPERATIONAL, css: d82941557e9dd80eb757aece6b4aebcc, within: 40s}
