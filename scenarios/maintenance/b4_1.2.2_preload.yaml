name: Data is only preloaded (SMI-XX IF SD 1.2.2)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      mdm:
        task: preload
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen-SMI.80, Eu.Gen-SMI.98, Eu.Gen-SMI.79]
steps:
  - expect: {element: W1, operation_state: Maintenance, safety_data: {preload: Preloading}}
  - expect: {element: W1, safety_data: {activation: ReadyForActivation, preloaded_version: W1_SRD_20260301_0900}}
  - expect: {element: W1, flow: Maintaining_finished}
  - expect: {element: W1, est: OPERATIONAL, css: d41d8cd98f00b204e9800998ecf8427e, safety_data: {version: initial}}
