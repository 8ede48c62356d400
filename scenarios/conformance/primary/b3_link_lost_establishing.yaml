name: The Baseline 3 primary connects again after a loss while establishing
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3768]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - do:     {element: W1, action: reset}
  - expect: {element: W1, scp: disconnected}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
