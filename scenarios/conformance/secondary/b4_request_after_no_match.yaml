name: The Baseline 4 secondary does not initialise after its own no_match
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.25, B4.Sec.09]
steps:
  - fault:  {link: W1, kind: wrong_version, telegram: Cd_PDI_Version_Check}
  - fault:  {link: W1, kind: withhold, telegram: Cd_Release_PDI_for_Maintenance}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: no_match}
  - send:   {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Reset_PDI, reset_reason: protocol_error}
