name: Luminosity is switched, fails over, and fails altogether
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
requirements: [LS.10, LS.11, LS.12, LS.13, LS.14, LS.18]
steps:
  - expect: {element: S1, primary: ESTABLISHED}
  - send: {to: S1, telegram: Cd_Set_Luminosity, luminosity: night}
  - expect: {from: S1, telegram: Msg_Set_Luminosity, luminosity: night}
  - send: {to: S1, telegram: Cd_Set_Luminosity, luminosity: night}
  - never: {from: S1, for: 1s}
  - do: {element: S1, action: fail_luminosity, luminosity: night}
  - expect: {from: S1, telegram: Msg_Set_Luminosity, luminosity: day}
  - send: {to: S1, telegram: Cd_Set_Luminosity, luminosity: night}
  - never: {from: S1, for: 1s}
  - do: {element: S1, action: fail_luminosity, luminosity: day}
  - expect: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 0xFF}

  # Outside OPERATIONAL the same fault breaks the safety integrity level.
  - fault: {link: S1, kind: partition, for: 5s}
  - expect: {element: S1, est: FALLBACK_MODE}
  - do: {element: S1, action: repair}
  - do: {element: S1, action: reset}
  - expect: {element: S1, est: OPERATIONAL, aspect: stop, within: 60s}
