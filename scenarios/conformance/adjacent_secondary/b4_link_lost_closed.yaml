name: The Baseline 4 adjacent secondary accepts a new connection after a loss while closed
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: adjacent, role: secondary}}
requirements: [B4.AdjSec.04]
steps:
  - fault:  {link: W1, kind: wrong_css, telegram: Msg_PDI_Version_Check, count: 1}
  - expect: {to: W1, telegram: Cd_Close_PDI}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, primary_scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - do:     {primary: W1, action: reset_severe_error}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
