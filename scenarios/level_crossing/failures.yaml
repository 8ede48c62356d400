name: Failures count as configured and leave the crossing closed
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
      Con_LCPF_Failure_Status_After_Present_Failure: non_critical
requirements: [LC.11, LC.12]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - do: {element: LC1, action: fail, unit: facility}
  - expect: {from: LC1, telegram: Msg_LC_Failure_Status, non_critical_failure: present, critical_failure: absent}
  - do: {element: LC1, action: fail, unit: subsystem}
  - expect: {from: LC1, telegram: Msg_LC_Failure_Status, non_critical_failure: present, critical_failure: present}
  - do: {element: LC1, action: clear_failure, unit: facility}
  - expect: {from: LC1, telegram: Msg_LC_Failure_Status, non_critical_failure: absent, critical_failure: present}
  - do: {element: LC1, action: fail, unit: power_supply}
  - expect: {from: LC1, telegram: Msg_LC_Monitoring_Status, power_supply: failed}
  - expect: {element: LC1, status: activated_protected}
