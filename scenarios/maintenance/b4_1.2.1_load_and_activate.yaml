name: Data is loaded and activated in one maintenance (SMI-XX IF SD 1.2.1)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      expects: {css: d82941557e9dd80eb757aece6b4aebcc}
      mdm:
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen-SMI.159, Eu.Gen-SMI.110, Eu.Gen-SMI.157, Eu.Gen-SMI.73, Eu.Gen-SMI.80, Eu.Gen-SMI.98, Eu.Gen-SMI.182, Eu.Gen-SMI.81, Eu.Gen-SMI.88, Eu.Gen-SMI.77, Eu.Gen-SMI.67]
steps:
  - expect: {element: W1, flow: Start_SMI_Connection}
  - expect: {element: W1, operation_state: Maintenance, safety_data: {preload: ReadyForPreload}}
  - expect: {element: W1, flow: Initialisation_done}
  - expect: {element: W1, safety_data: {preload: Preloading}}
  - expect: {element: W1, flow: Write_item_i_attributes}
  - expect: {element: W1, flow: Write_preload_file}
  - expect: {element: W1, safety_data: {preload: NotYetPreloadable, activation: ReadyForActivation}}
  - expect: {element: W1, safety_data: {activation: Activating}, css: d41d8cd98f00b204e9800998ecf8427e}
  - expect: {element: W1, safety_data: {activation: NotYetActivatable, version: W1_SRD_20260301_0900}}
  - expect: {element: W1, flow: Maintaining_finished}
  - expect: {element: W1, est: OPERATIONAL, smi: SMI_CONNECTION_ESTABLISHED, css: d82941557e9dd80eb757aece6b4aebcc}
