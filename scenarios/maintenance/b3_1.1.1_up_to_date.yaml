name: The data is up to date (EfeS SD 1.1.1)
baselines: [3]
station:
  elements:
    W1:
      type: point
      mdm_used: true
requirements: [Eu.Gen.3323, Eu.Gen.3859, Eu.Gen.3850, Eu.Gen.3836, Eu.Gen.3316, Eu.Gen.3860]
steps:
  - expect: {element: W1, flow: Validate_Data}
  - expect: {element: W1, flow: Data_Up_To_Date}
  - expect: {element: W1, est: OPERATIONAL, sdi: {DataStatus_PR_ID1: UpToDate, DataStatus_PR_ID2: UpToDate}}
  - note: After a lost connection the element waits for Con_t_Ini_Def_Delay before it asks again
  - fault: {link: W1, kind: partition, for: 3s}
  - expect: {element: W1, smi: DELAY_TIME_EXPIRING, ini_delay: 10s}
  - expect: {element: W1, flow: Validate_Data, after: 10s, within: 10s}
  - expect: {element: W1, est: OPERATIONAL}
