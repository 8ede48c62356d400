name: Damaged data is asked for again, each time later (EfeS SD 1.1.4)
baselines: [3]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      expects: {css: d82941557e9dd80eb757aece6b4aebcc}
      mdm:
        fault: damage
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen.3842, Eu.Gen.3867, Eu.Gen.3865]
steps:
  - expect: {element: W1, requirement: Eu.Gen.3842}
  - expect: {element: W1, flow: Validate_Data, after: 30s, within: 30s}
  - expect: {element: W1, smi: DELAY_TIME_EXPIRING, ini_delay: 60s, css: d41d8cd98f00b204e9800998ecf8427e}
  - do: {mdm: W1, action: recover}
  - expect: {element: W1, flow: Validate_Data, after: 60s, within: 60s}
  - expect: {element: W1, est: OPERATIONAL, css: d82941557e9dd80eb757aece6b4aebcc}
