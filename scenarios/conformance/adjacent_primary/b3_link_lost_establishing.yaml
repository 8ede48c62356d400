name: The Baseline 3 adjacent primary connects again after a loss while establishing
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3495]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
