name: The newest command wins while the lamps switch
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
      switching_time: 1s
requirements: [LS.19]
steps:
  - expect: {element: S1, primary: ESTABLISHED}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 7}
  - never: {element: S1, aspect: proceed, for: 500ms}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 7, within: 1s}
  - never: {from: S1, for: 2s}
