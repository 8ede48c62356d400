name: Lamp faults downgrade a signal step by step
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
requirements: [LS.04, LS.05, LS.06, LS.07, LS.08]
steps:
  - expect: {element: S1, primary: ESTABLISHED}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4, speed: 8}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 4}
  - do: {element: S1, action: fail_lamp, aspect: stop}
  - never: {from: S1, for: 1s}
  - do: {element: S1, action: fail_lamp, aspect: proceed}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 7, speed: 0xFF}
  - do: {element: S1, action: fail_lamp, aspect: caution}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 0xFF}
  - expect: {element: S1, aspect: no_aspect}

  # A repair brings back the most restrictive aspect, and no other.
  - do: {element: S1, action: repair_lamp, aspect: proceed}
  - never: {from: S1, for: 1s}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 4}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 0xFF}
  - do: {element: S1, action: repair}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 1}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 7}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 7}
  - do: {element: S1, action: fail_lamp, aspect: caution}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 1}
  - do: {element: S1, action: repair}
  - never: {from: S1, for: 1s}
