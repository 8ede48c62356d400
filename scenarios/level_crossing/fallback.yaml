name: A crossing takes its national state in FALLBACK_MODE
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
      national_state: deactivated
requirements: [LC.21, LC.18]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - do: {element: LC1, action: sil_failure}
  - expect: {element: LC1, est: FALLBACK_MODE, barriers: up}
  - do: {element: LC1, action: reset}
  - expect: {element: LC1, activation: activated, barriers: down}
