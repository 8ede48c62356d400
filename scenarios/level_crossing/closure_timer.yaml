name: Barriers stuck down overrun the closure time
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
      Con_Use_Closure_Time: true
      timers: {Con_tmax_Closure_Time: 15s}
requirements: [LC.07, LC.08]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {element: LC1, barriers: up}
  - send: {to: LC1, telegram: Cd_Activation}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: activated_protected}
  - do: {element: LC1, action: stick_barriers}
  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {from: LC1, telegram: Msg_LC_Functional_Status, status: deactivated_unprotected}
  # LC.09
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, closure_timer: overrun, after: 8s, within: 10s}
  - expect: {from: LC1, telegram: Msg_LC_Failure_Status, non_critical_failure: present, critical_failure: absent}
  - do: {element: LC1, action: free_barriers}
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, closure_timer: no_overrun, after: 4s}
  - expect: {from: LC1, telegram: Msg_LC_Failure_Status, non_critical_failure: absent}
