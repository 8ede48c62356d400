name: Data is preloaded during operation (SMI-XX IF SD 1.3.1)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      mdm:
        task: nothing
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen-SMI.124, Eu.Gen-SMI.98]
steps:
  - expect: {element: W1, est: OPERATIONAL}
  - do: {mdm: W1, action: preload}
  - expect: {element: W1, flow: Start_async_preload}
  - expect: {element: W1, est: OPERATIONAL, operation_state: NotMaintenance, safety_data: {preload: Preloading}}
  - expect: {element: W1, est: OPERATIONAL, safety_data: {activation: ReadyForActivation}}
  - expect: {element: W1, flow: Maintaining_finished}
  - never: {element: W1, flow: Activating_item_i}
  - expect: {element: W1, primary: ESTABLISHED, css: d41d8cd98f00b204e9800998ecf8427e, within: 0s}
