name: An earlier preload outlasts a power cut, and is activated (SMI-XX IF SD 1.2.3)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
      mdm:
        task: preload
        files: {W1_SRD_20260301_0900: new safety data}
requirements: [Eu.Gen-SMI.123, Eu.Gen-SMI.81, Eu.Gen-SMI.88, Eu.Gen-SMI.77]
steps:
  - expect: {element: W1, est: OPERATIONAL, safety_data: {activation: ReadyForActivation}}
  - do: {element: W1, action: power_off}
  - do: {element: W1, action: power_on}
  - expect: {element: W1, est: OPERATIONAL, css: d41d8cd98f00b204e9800998ecf8427e}
  - do: {mdm: W1, action: activate}
  - do: {primary: W1, action: load_css, css: d82941557e9dd80eb757aece6b4aebcc}
  - do: {primary: W1, action: initiate_maintenance}
  - expect: {element: W1, flow: Initialisation_done}
  - expect: {element: W1, safety_data: {activation: Activating}}
  - expect: {element: W1, safety_data: {activation: NotYetActivatable, version: W1_SRD_20260301_0900}}
  - expect: {element: W1, est: OPERATIONAL, css: d82941557e9dd80eb757aece6b4aebcc}
