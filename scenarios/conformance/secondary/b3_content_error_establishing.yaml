name: The Baseline 3 secondary stays away after an improper value while establishing
station:
  baseline: 3
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [Eu.Gen.3685, Eu.Gen.3712]
steps:
  - fault:  {link: W1, kind: withhold, telegram: Cd_Initialisation_Request, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check}
  - fault:  {link: W1, kind: improper_value, telegram: Cd_Move_Point, count: 1}
  - send:   {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {element: W1, primary_scp: disconnected}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check}
