name: A signal is switched dark and lit again
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
requirements: [LS.09]
steps:
  - expect: {element: S1, primary: ESTABLISHED}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4, dark: dark}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 4, dark: dark}
  - expect: {element: S1, aspect: proceed, dark: dark}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4, dark: lit}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 4}
  - never: {element: S1, dark: dark, for: 1s}
