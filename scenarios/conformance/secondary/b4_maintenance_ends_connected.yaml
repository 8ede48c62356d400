name: The Baseline 4 secondary becomes ready on a connection that was made during maintenance
station:
  baseline: 4
  timers: {Con_tmax_PDI_Connection: 5s}
  elements: {W1: {type: point}}
requirements: [B4.Sec.06]
steps:
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - do:     {primary: W1, action: initiate_maintenance}
  - never:  {from: W1, telegram: Msg_PDI_Version_Check, for: 1s}
  - fault:  {link: W1, kind: withhold, direction: to_element}
  - fault:  {link: W1, kind: partition}
  - expect: {element: W1, primary_scp: disconnected}
  - lift:   {link: W1, kind: partition}
  - expect: {element: W1, primary_scp: connected}
  - wait:   10s
  - lift:   {link: W1, kind: withhold}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
