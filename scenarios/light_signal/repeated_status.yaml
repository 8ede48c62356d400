name: A signal repeats its status as in Release 3
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
      repeat_status: true
requirements: [LS.16]
steps:
  - expect: {from: S1, telegram: Msg_Initialisation_Completed}
  - expect: {element: S1, primary: ESTABLISHED}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 1}
  - expect: {from: S1, telegram: Msg_Set_Luminosity, luminosity: day}
