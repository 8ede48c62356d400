name: The Baseline 3 adjacent secondary does not initialise after its own no_match
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [Eu.Gen.3597, Eu.Gen.3555]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Cd_PDI_Version_Check}
  # Our primary would end the connection on the answer.
  - fault:  {link: W1, kind: withhold, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - send:   {to: W1, telegram: Cd_Initialisation_Request}
  - never:  {from: W1, telegram: Msg_Start_Initialisation}
