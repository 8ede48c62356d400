name: The Baseline 4 secondary refuses another version, and then accepts its own
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.09, B4.Sec.17]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Cd_PDI_Version_Check}
  - fault:  {link: W1, kind: withhold, telegram: Cd_Release_PDI_for_Maintenance, count: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match, pdi_version: 1}
  - lift:   {link: W1, kind: wrong_version}
  - send:   {to: W1, telegram: Cd_Close_PDI, close_reason: other_version_required}
  - do:     {primary: W1, action: disable}
  - do:     {primary: W1, action: enable}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
