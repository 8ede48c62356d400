name: The Baseline 3 adjacent primary refuses a CSS that differs only in its last bit
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3484, Eu.Gen.3503]
steps:
  - fault:  {link: W1, kind: wrong_css, change: last_bit, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  - expect: {element: W1, scp: disconnected}
