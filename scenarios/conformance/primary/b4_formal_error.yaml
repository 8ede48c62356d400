name: The Baseline 4 primary stays away after a formal error, even if the link is lost
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Prim.20, B4.Prim.29]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: wrong_message_type, telegram: Msg_Start_Initialisation, count: 1}
  - send:   {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: formal_telegram_error}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - never:  {to: W1, telegram: Cd_PDI_Version_Check, for: 5s}
