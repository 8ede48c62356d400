name: An unanswered version check times out
baselines: [4]
station:
  # The link outlasts the cut, so that only the PDI notices it.
  link: {timeout: 1min}
  elements:
    W1: {type: point}
requirements: [B4.Prim.14, B4.Sec.18]
steps:
  - expect: {element: W1, primary: WAITING_FOR_VERSION_CHECK}
  - fault: {link: W1, kind: partition, direction: from_element, for: 21s}
  - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: timeout, after: 20s, within: 21s}
  - expect: {to: W1, telegram: Cd_PDI_Version_Check}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, within: 2min}
