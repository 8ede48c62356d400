name: The Baseline 3 secondary accepts a new connection after a lost link
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3700]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, primary_scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
