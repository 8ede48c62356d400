name: A signal shows what is commanded, and reports only changes
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
requirements: [LS.01, LS.02, LS.03, LS.15]
steps:
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 1}
  - expect: {from: S1, telegram: Msg_Set_Luminosity, luminosity: day}
  - expect: {element: S1, primary: ESTABLISHED}
  # The codes: 1 stop, 4 proceed, 7 caution.
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 4}
  - expect: {element: S1, aspect: proceed, picture: {basic_aspect: 4}}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - never: {from: S1, for: 2s}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 7, speed: 6}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 7, speed: 6}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 1, speed: 0xFF}
