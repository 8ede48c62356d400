name: A frozen signal loses its connection, and goes to stop when it thaws
baselines: [3, 4]
station: {elements: {S1: {type: light_signal}}}
steps:
  - expect: {element: S1, primary: ESTABLISHED}
  - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - expect: {element: S1, aspect: proceed}
  - fault: {element: S1, kind: freeze, for: 5s}
  - expect: {element: S1, primary_scp: disconnected, aspect: proceed, within: 2.2s}
  - expect: {element: S1, aspect: stop, after: 2.5s}
  - expect: {element: S1, primary: ESTABLISHED, picture: {basic_aspect: 1}}
