name: The Baseline 4 secondary does not obey a command before ESTABLISHED
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [ALL.06]
steps:
  # The monitor compares the positions that are reported. One of the two targets differs from the first.
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  # Without the request it cannot be ESTABLISHED, so a sound point does not move.
  - fault:  {link: W1, kind: withhold, telegram: Cd_Initialisation_Request}
  - do:     {primary: W1, action: disable}
  - do:     {primary: W1, action: enable}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - send:   {to: W1, telegram: Cd_Move_Point, target: left, if_connected: true}
  - never:  {from: W1, telegram: Msg_Point_Position}
  - lift:   {link: W1, kind: withhold}
  # It may have taken the command for a protocol error.
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - fault:  {link: W1, kind: withhold, telegram: Cd_Initialisation_Request}
  - do:     {primary: W1, action: disable}
  - do:     {primary: W1, action: enable}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - send:   {to: W1, telegram: Cd_Move_Point, target: right, if_connected: true}
  - never:  {from: W1, telegram: Msg_Point_Position}
  - lift:   {link: W1, kind: withhold}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  # It may have kept the command until now.
  - wait:   1s
