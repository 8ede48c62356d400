name: The Baseline 4 secondary starts again after Cd_Close_PDI(protocol_error)
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.19]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: withhold, telegram: Cd_Close_PDI, count: 1}
  - do:     {primary: W1, action: disable}
  - send:   {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
  - do:     {primary: W1, action: enable}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
