name: A signal goes to stop when its connection is lost
baselines: [3, 4]
station:
  elements:
    S1:
      type: light_signal
      Con_Luminosity: night
requirements: [LS.17]
steps:
  - expect: {element: S1, primary: ESTABLISHED}
  - send: {to: S1, telegram: Cd_Set_Luminosity, luminosity: day}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4, dark: dark}
  - expect: {element: S1, aspect: proceed, luminosity: day}
  - fault: {link: S1, kind: partition, for: 5s}
  - expect: {element: S1, est: INITIALISING, aspect: stop, luminosity: night, within: 3s}
  - never: {element: S1, dark: dark, for: 1s}
  - expect: {element: S1, primary: ESTABLISHED, picture: {basic_aspect: 1, luminosity: night}, within: 30s}
