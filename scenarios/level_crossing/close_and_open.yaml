name: A level crossing opens, closes and is called back
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
requirements: [LC.02, LC.03, LC.05, LC.06, LC.10, LC.17, LC.18]
steps:
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected}
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, closure_timer: not_applicable}
  - expect: {from: LC1, telegram: Msg_LC_Failure_Status, critical_failure: absent, non_critical_failure: absent}
  - expect: {from: LC1, telegram: Msg_Detection_Element_Status, detection: vacant}
  - expect: {from: LC1, telegram: Msg_Obstacle_Detection_Status, obstacle: absent}
  - expect: {element: LC1, primary: ESTABLISHED}
  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: deactivated_unprotected, within: 1s}
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, barrier_position: up, road_lights: off, after: 3s, within: 5s}
  - send: {to: LC1, telegram: Cd_Activation, activation: pre_activate}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: pre_activated}
  - send: {to: LC1, telegram: Cd_Activation, activation: activate}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_unprotected, within: 1s}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected, after: 5s, within: 7s}

  - send: {to: LC1, telegram: Cd_Deactivation}
  - wait: 2s
  - send: {to: LC1, telegram: Cd_Activation}
  - expect: {element: LC1, barriers: closing, within: 1s}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected, after: 2s, within: 4s}
