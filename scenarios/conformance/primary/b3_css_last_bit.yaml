name: The Baseline 3 primary refuses a CSS that differs only in its last bit
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3757, Eu.Gen.3776]
steps:
  - fault:  {link: W1, kind: wrong_css, change: last_bit, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  - expect: {element: W1, scp: disconnected}
