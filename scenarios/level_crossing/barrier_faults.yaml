name: Barriers break, are lifted and stick
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
requirements: [LC.10]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  # LC.04
  - do: {element: LC1, action: break_barrier}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_unprotected}
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, barrier_integrity: broken}
  - do: {element: LC1, action: mend_barrier}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected}
  - do: {element: LC1, action: lift_barriers}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_unprotected}
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, barrier_position: intermediate}
  - do: {element: LC1, action: free_barriers}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected}

  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {element: LC1, barriers: up}
  - do: {element: LC1, action: stick_barriers}
  - send: {to: LC1, telegram: Cd_Activation}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_unprotected}
  - never: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected, for: 10s}
  - do: {element: LC1, action: repair}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected}
