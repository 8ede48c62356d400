name: A detection point follows the direction, and an undefined pattern disturbs it
baselines: [3, 4]
station:
  elements:
    TDS1: {type: train_detection, detection_points: [D1], timers: {Con_t_TDP_Delay: 2s}}
requirements: [TDS.44, TDS.45, TDS.46, TDS.47, TDS.49]
steps:
  - expect: {element: TDS1, primary: ESTABLISHED}
  - do: {element: D1, action: undefined_pattern}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: disturbed, after: 1s, within: 1.1s}
  - do: {element: D1, action: pass_wheel}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: passed, passing_direction: reference}
  - do: {element: D1, action: pass_wheel, direction: against_reference}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: passed, passing_direction: against_reference}
  - wait: 1s
  - do: {element: D1, action: undefined_pattern}
  - expect: {from: D1, telegram: Msg_TDP_Status, passing: not_passed, after: 2s, within: 2.1s}

  - note: A wheel within the grace time prevents the disturbance.
  - do: {element: D1, action: undefined_pattern}
  - do: {element: D1, action: pass_wheel}
  - never: {element: D1, passing: disturbed, for: 5s}
