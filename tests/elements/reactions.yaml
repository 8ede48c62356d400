# For one input after another: the numbers of the rules that apply within 100 ms, and the variables and data
# points afterwards. A number waits so many seconds, Cd_... is a command, and anything else is an action.

level_crossing:
  - input: Cd_Deactivation
    rules: [5, 10]
    shows: {barriers: opening, BarrierStatus: BarrierMovingUp, road_lights: on, FunctionalStatus: DeactivatingAndUnprotected, ProtectionfacilityStatus: Unprotected}
  - before: [Cd_Deactivation, 5]
    input: {set_detection: {value: occupied}}
    rules: [13]
    shows: {BarrierStatus: BarrierUp, road_lights: off, FunctionalStatus: DeactivatedAndIdle, ProtectionfacilityStatus: Idle, StatusDetectionElement: Occupied}
  - before: [Cd_Deactivation, 5]
    input: {Cd_Activation: {activation: activate}}
    rules: [3, 10]
    shows: {BarrierStatus: BarrierMovingDown, FunctionalStatus: ActivatedAndUnprotected}
  - before: [Cd_Deactivation, 5]
    input: {Cd_Activation: {activation: pre_activate}}
    rules: [6]
    shows: {FunctionalStatus: PreActivated}
  - before: [Cd_Deactivation, 5]
    input: {Cd_Isolate_LC: {isolation: enable}}
    rules: [6]
    shows: {FunctionalStatus: IsolatedLC}
  - before: [Cd_Deactivation, 1]
    input: {Cd_Activation: {activation: activate}}
    rules: [2, 3]
    shows: {barriers: closing}
  - before: [Cd_Deactivation, 5, Cd_Activation: {activation: activate}, 1]
    input: Cd_Deactivation
    rules: [2, 5]
    shows: {barriers: opening}
  - input: break_barrier
    rules: [10]
    shows: {BarrierStatus: BarrierBoomBroken, status: activated_unprotected}
  - before: [break_barrier]
    input: mend_barrier
    rules: [10]
    shows: {BarrierStatus: BarrierDown, FunctionalStatus: ActivatedAndProtected, ProtectionfacilityStatus: Protected}
  - input: lift_barriers
    rules: [10]
    shows: {barriers: stopped, barrier_position: intermediate, facility: unprotected}
  - before: [Cd_Deactivation, 5]
    input: lift_barriers
    rules: []
    shows: {barriers: up, facility: idle}
  - input: {fail: {unit: subsystem}}
    rules: [11, 12]
    shows: {critical_failure: present, non_critical_failure: absent}
  - settings: {Con_LCPF_Failure_Status_After_Present_Failure: non_critical}
    input: {fail: {unit: facility}}
    rules: [11, 12]
    shows: {critical_failure: absent, non_critical_failure: present}
  - input: {fail: {unit: power_supply}}
    rules: [10]
    shows: {power_supply: failed, critical_failure: absent}
  - input: {fail: {unit: detection_element}}
    rules: [13]
    shows: {detection: failed, StatusDetectionElement: Unknown}
  - before: [fail: {unit: subsystem}, fail: {unit: power_supply}]
    input: {clear_failure: {unit: subsystem}}
    rules: [12]
    shows: {critical_failure: absent, power_supply: failed}
  - before: [fail: {unit: subsystem}, fail: {unit: power_supply}]
    input: clear_failure
    rules: [10, 12]
    shows: {power_supply: ok}
  - before: [fail: {unit: subsystem}, place_obstacle, break_barrier]
    input: repair
    rules: [10, 12, 13]
    shows: {obstacle: absent, barrier_integrity: intact, IsFailure: false}
  - settings: {Con_Use_Closure_Time: true, timers: {Con_tmax_Closure_Time: 20s}}
    before: [16.8]
    input: 0.3
    rules: [8, 10, 12]
    shows: {IsClosureTimerOverrun: true, non_critical_failure: present}
  - settings: {Con_Use_Closure_Time: true, timers: {Con_tmax_Closure_Time: 20s}}
    before: [Cd_Deactivation, 1]
    input: {Cd_Activation: {activation: activate}}
    rules: [2, 3]
    shows: {IsClosureTimerOverrun: false}
  - settings: {Con_Use_Closure_Time: true, timers: {Con_tmax_Closure_Time: 20s}}
    before: [20, Cd_Deactivation, 1]
    input: {Cd_Activation: {activation: activate}}
    rules: [2, 3]
    shows: {closure_timer: overrun}
  - settings: {Con_Use_Closure_Time: true, timers: {Con_tmax_Closure_Time: 20s}}
    before: [20, Cd_Deactivation, 5]
    input: {Cd_Activation: {activation: activate}}
    rules: [3, 7, 10]
    shows: {closure_timer: no_overrun}
  - before: [Cd_Deactivation, 5, Cd_Activation: {activation: activate}, 1, stick_barriers]
    input: 20
    rules: []
    shows: {barriers: stopped, status: activated_unprotected}
  - before: [place_obstacle]
    input: clear_obstacle
    rules: [13]
    shows: {obstacle: absent}
  - input: {Cd_Local_Operation_Handover: {handover: initiated}}
    rules: [14]
    shows: {handover: initiated}
  - settings: {Con_Use_Local_Operation: false}
    input: {Cd_Local_Operation_Handover: {handover: initiated}}
    rules: [14]
    shows: {handover: none}
  - settings: {Con_Use_Local_Operation: false}
    input: {local_request: {value: activate}}
    rules: [16]
    shows: {activation: activated}
  - before: [local_handover: {value: allow}]
    input: {local_handover: {value: allow}}
    rules: [15]
    shows: {handover: none}
  - settings: {baseline: 3, Con_Use_Isolation: false}
    before: [Cd_Deactivation, 5]
    input: {Cd_Isolate_LC: {isolation: enable}}
    rules: [1]
    shows: {activation: deactivated}

light_signal:
  - input: {Cd_Indicate_Signal_Aspect: {basic_aspect: 4}}
    rules: [1, 2]
    shows: {SignalVectorCurrent: 04ffffffffff}
  - before: [Cd_Indicate_Signal_Aspect: {basic_aspect: 4}, 1]
    input: {Cd_Indicate_Signal_Aspect: {basic_aspect: 4}}
    rules: [1, 3]
    shows: {aspect: proceed}
  - before: [Cd_Indicate_Signal_Aspect: {basic_aspect: 4}, 1]
    input: {fail_lamp: {aspect: proceed}}
    rules: [4, 2]
    shows: {aspect: caution}
  - settings: {aspects: {stop: {basic_aspect: 1}, proceed: {basic_aspect: 4, downgrade_to: stop}}}
    before: [Cd_Indicate_Signal_Aspect: {basic_aspect: 4}, 1]
    input: {fail_lamp: {aspect: proceed}}
    rules: [5, 2]
    shows: {aspect: stop}
  - input: {fail_lamp: {aspect: stop}}
    rules: [6, 2]
    shows: {aspect: no_aspect, SignalVectorCurrent: ffffffffffff}
  - input: {fail_lamp: {aspect: proceed}}
    rules: [7]
    shows: {aspect: stop}
  - input: {fail_lamp: {aspect: caution}}
    rules: [7]
    shows: {aspect: stop}
  - before: [fail_lamp: {aspect: stop}, fail_lamp: {aspect: proceed}]
    input: {repair_lamp: {aspect: proceed}}
    rules: []
    shows: {aspect: no_aspect}
  - before: [fail_lamp: {aspect: stop}]
    input: repair_lamp
    rules: [8, 2]
    shows: {aspect: stop, IsFailure: false}
  - input: {Cd_Set_Luminosity: {luminosity: night}}
    rules: [10, 11]
    shows: {LuminosityCurrent: Night, IsLuminosityChangeable: true}
  - settings: {Luminosity_Set_Unchangeable: true}
    input: {Cd_Set_Luminosity: {luminosity: night}}
    rules: [10]
    shows: {LuminosityCurrent: Day, IsLuminosityChangeable: false}
  - input: {fail_luminosity: {luminosity: day}}
    rules: [12, 11]
    shows: {luminosity: night}
  - before: [fail_luminosity: {luminosity: night}]
    input: {fail_luminosity: {luminosity: day}}
    rules: [13, 2]
    shows: {aspect: no_aspect}
  - before: [fail_luminosity: {luminosity: night}]
    input: repair_luminosity
    rules: []
    shows: {IsFailure: false}
  - before: [fail_luminosity: {luminosity: day}]
    input: repair_luminosity
    rules: []
    shows: {IsFailure: false}
  - before: [fail_luminosity: {luminosity: day}]
    input: {repair_luminosity: {luminosity: night}}
    rules: []
    shows: {IsFailure: true}
  - before: [fail_luminosity: {luminosity: day}, fail_lamp: {aspect: proceed}, show_wrong_aspect: {aspect: caution}]
    input: repair
    rules: [2]
    shows: {aspect: stop, IsFailure: false}
  - before: [Cd_Indicate_Signal_Aspect: {basic_aspect: 4}, 1, sil_failure]
    input: reset
    rules: [17]
    shows: {aspect: stop}
  - before: [Cd_Indicate_Signal_Aspect: {basic_aspect: 4}, 1, reset, 0.4]
    input: 0.2
    rules: [17]
    shows: {est: INITIALISING}
  - before: [reset, 0.6]
    input: 3
    rules: [15]
    shows: {est: OPERATIONAL}
  - settings: {Con_Intentionally_Dark: true}
    before: [fail_luminosity: {luminosity: day}, fail_luminosity: {luminosity: night}]
    input: {Cd_Indicate_Signal_Aspect: {basic_aspect: 4}}
    rules: [13]
    shows: {set_aspect: no_aspect, StatusTechnical: FailureCritical}
  - before: [Cd_Indicate_Signal_Aspect: {basic_aspect: 4}, 1]
    input: {unplug: {port: eth1}}
    rules: []
    shows: {aspect: proceed}
  - before: [show_wrong_aspect: {aspect: proceed}]
    input: power_off
    rules: [18]
    shows: {aspect: stop}
  - before: [show_wrong_aspect: {aspect: proceed}, fail_luminosity: {luminosity: day}]
    input: {fail_luminosity: {luminosity: night}}
    rules: [13, 2]
    shows: {aspect: no_aspect}

io:
  - input: {set_input: {channel: IN2, value: on}}
    rules: [10, 14]
    shows: {IN1.LogicalInputValue: SwitchedOff, IN2.LogicalInputValue: SwitchedOn}
  - input: {disturb_input: {channel: IN1}}
    rules: [12, 14]
    shows: {IN1.LogicalInputValue: Disturbed}
  - before: [disturb_input: {channel: IN1}, disturb_input: {channel: IN2}]
    input: {repair_input: {channel: IN2}}
    rules: [13, 14]
    shows: {inputs: [disturbed, off]}
  - before: [set_input: {channel: IN1, value: on}, 1, pulse_input: {channel: IN1, duration: 1s}, 0.9]
    input: 0.2
    rules: [10, 14]
    shows: {inputs: [on, off]}
  - before: [pulse_input: {channel: IN1, duration: 1s}, 0.5, pulse_input: {channel: IN1, duration: 1s}, 0.9]
    input: 0.2
    rules: [10, 14]
    shows: {inputs: [off, off]}
  - before: [pulse_input: {channel: IN1, duration: 1s}, 0.5, set_input: {channel: IN1, value: on}]
    input: 2
    rules: []
    shows: {inputs: [on, off]}
  - settings: {inputs: {A: {Con_Channel_Type: antivalent}}, outputs: {B: {Con_Channel_Type: equivalent}}}
    before: [set_input_line: {channel: A, line: validation, value: off}]
    input: 0.3
    rules: [11, 14]
    shows: {inputs: [disturbed]}
  - settings: {inputs: {A: {Con_Channel_Type: antivalent}}, outputs: {B: {Con_Channel_Type: equivalent}}}
    before: [pulse_input: {channel: A, duration: 1s}, 0.5, set_input_line: {channel: A, line: validation, value: on}]
    input: 2
    rules: [11, 14]
    shows: {inputs: [disturbed]}
  - settings: {inputs: {A: {Con_Channel_Type: antivalent}}, outputs: {B: {Con_Channel_Type: equivalent}}}
    before: [disturb_input: {channel: A}, disturb_input: {channel: A, line: validation}]
    input: {repair_input: {line: reference}}
    rules: []
    shows: {inputs: [disturbed]}
  - settings: {inputs: {A: {Con_Channel_Type: antivalent}}, outputs: {B: {Con_Channel_Type: equivalent}}}
    input: {Cd_Set_Output_Channels: {outputs: [flashing]}}
    rules: [1]
    shows: {B.LogicalOutputValueCommanded: Flashing, validation_lines: [flashing], B.OutputStatus: NotPhysicallyDisturbed}
  - before: [Cd_Set_Output_Channels: {outputs: [on, on]}, 1]
    input: {disturb_output: {channel: OUT2}}
    rules: [4, 6, 5]
    shows: {OUT1.LogicalOutputValueCommanded: SwitchedOn, OUT2.LogicalOutputValueCommanded: SwitchedOff, OUT2.OutputStatus: PhysicallyDisturbed}
  - settings: {Con_Disturbance_Switch_Off_All: true}
    before: [Cd_Set_Output_Channels: {outputs: [on, on]}, 1]
    input: {disturb_output: {channel: OUT2}}
    rules: [4, 7, 6, 5]
    shows: {outputs: [off, off]}
  - before: [disturb_output: {channel: OUT1}, disturb_output: {channel: OUT2}]
    input: {repair_output: {channel: OUT1}}
    rules: [5]
    shows: {output_states: [not_disturbed, disturbed]}
  - before: [disturb_output: {channel: OUT1}, disturb_input: {channel: IN1}]
    input: repair
    rules: [5, 13, 14]
    shows: {IsFailure: false}
  - before: [pulse_input: {channel: IN1, duration: 1s}, 0.5, disturb_input: {channel: IN1}, 1]
    input: repair_input
    rules: [13, 14]
    shows: {inputs: [off, off]}
  - before: [set_input: {channel: IN1, value: on}, disturb_input: {channel: IN1}]
    input: 1
    rules: []
    shows: {inputs: [disturbed, off]}
  - before: [slow_boot, reset, pulse_input: {channel: IN1, duration: 1s}, 0.5]
    input: 1
    rules: [9]
    shows: {inputs: [off, off]}
  - before: [disturb_output: {channel: OUT1}]
    input: {Cd_Set_Output_Channels: {outputs: [on, on]}}
    rules: [1, 6]
    shows: {outputs: [off, on]}
  - settings: {Con_Disturbance_Switch_Off_All: true}
    before: [disturb_output: {channel: OUT1}]
    input: {Cd_Set_Output_Channels: {outputs: [on, on]}}
    rules: [7]
    shows: {outputs: [off, off]}
  - settings: {timers: {Con_tmax_Switching_Period: 0}, inputs: {A: {Con_Channel_Type: equivalent}}}
    input: {set_input_line: {channel: A, line: reference, value: on}}
    rules: [11, 14]
    shows: {inputs: [disturbed]}

point:
  - input: {Cd_Move_Point: {target: left}}
    rules: [1, 3]
    shows: {Position: NoEndpostion, MovementStatus: MovingToLeft, LastCommandedPosition: Left, TurnCounter: 1}
  - before: [Cd_Move_Point: {target: left}, 1]
    input: {Cd_Move_Point: {target: left}}
    rules: [5]
    shows: {TurnCounter: 1}
  - before: [Cd_Move_Point: {target: left}, 1]
    input: {Cd_Move_Point: {target: right}}
    rules: [6]
    shows: {MovementStatus: MovingToRight, TurnCounter: 2}
  - input: {Cd_Move_Point: {target: right}}
    rules: [4]
    shows: {Position: Right, MovementStatus: NotMoving, TurnCounter: 0, PointAbleToMoveStatus: Able, PositionDegraded: NotApplicable, IsUsingRedrive: false, PM1.MachineType: Drive}
  - settings: {Con_Use_Unintended_Position: true}
    input: trail
    rules: [3]
    shows: {Position: UnintendedPosition}
  - settings: {Con_Use_Unintended_Position: true}
    before: [trail]
    input: {hand_crank: {position: left}}
    rules: [3]
    shows: {Position: Left, IsFailure: false}
  - settings: {Con_Observe_Ability_To_Move: true}
    input: fail_self_check
    rules: [11]
    shows: {PointAbleToMoveStatus: NotAble}
  - settings: {Con_Observe_Ability_To_Move: true}
    before: [fail_self_check]
    input: pass_self_check
    rules: [11]
    shows: {ability: able}
  - settings: {Con_Observe_Ability_To_Move: true}
    before: [fail_self_check, fail_drive, obstruct]
    input: repair
    rules: [11]
    shows: {IsFailure: false}
  - settings: {machines: {A: {}, B: {crucial: false, Con_Drive_Capability: false}}}
    input: {lose_detection: {machine: B}}
    rules: [3]
    shows: {PositionDegraded: DegradedRight, B.IsCrucial: false, B.MachineType: DetectorOnly, B.Index: B}
  - before: [fail_drive, Cd_Move_Point: {target: left}, 1]
    input: {Cd_Move_Point: {target: left}}
    rules: [1, 3]
    shows: {movement: to_left, IsFailure: false}
  - settings: {position: left}
    before: [obstruct, Cd_Move_Point: {target: right}, 5, clear_obstruction]
    input: 0.3
    rules: [2, 3]
    shows: {position: right}
  - before: [obstruct, Cd_Move_Point: {target: left}, 5, clear_obstruction]
    input: 0.3
    rules: [2, 3]
    shows: {position: left}
  - settings: {position: left}
    before: [obstruct, Cd_Move_Point: {target: right}, 5, clear_obstruction]
    input: 0.1
    rules: []
    shows: {position: no_end_position}
  - before: [obstruct, Cd_Move_Point: {target: left}, 5, clear_obstruction]
    input: 0.1
    rules: []
    shows: {position: no_end_position}
  - before: [Cd_Move_Point: {target: left}, 5]
    input: {hand_crank: {position: no_end_position}}
    rules: [3]
    shows: {movement: none}
  - settings: {Con_Use_Redrive: true}
    before: [Cd_Move_Point: {target: left}, 5]
    input: {hand_crank: {position: no_end_position}}
    rules: [3, 16]
    shows: {movement: to_left}
  - settings: {Con_Use_Redrive: true, Con_Observe_Ability_To_Move: true}
    before: [Cd_Move_Point: {target: left}, 5, fail_self_check]
    input: {hand_crank: {position: no_end_position}}
    rules: [3]
    shows: {movement: none, turns: 1}
  - settings: {Con_Use_Redrive: true}
    before: [Cd_Move_Point: {target: left}, 5, reset, 5]
    input: {hand_crank: {position: no_end_position}}
    rules: [3]
    shows: {movement: none}
  - settings: {Con_Common_Drive: true, machines: {A: {travel_time: 1s}, B: {four_wire: false, travel_time: 1s}, C: {four_wire: false, Con_Drive_Capability: false}}}
    before: [Cd_Move_Point: {target: left}, 0.1]
    input: 1.5
    rules: []
    shows: {driving: [B]}
  - input: fail_self_check
    rules: []
    shows: {ability: able}

train_detection:
  - settings: {start_vacant: true, timers: {Con_t_Delay_Of_Notification_Of_Availability: 9s}}
    before: [wheel_in, wheel_out, 3]
    input: {Cd_FC: {mode: fc_u}}
    rules: [22]
    shows: {occupancy: occupied}
  - settings: {start_vacant: true, powered: false}
    before: [critical_failure, power_on, 3]
    input: end_critical_failure
    rules: [10, 8, 12]
    shows: {occupancy: disturbed}
  - settings: {start_vacant: true}
    before: [wheel_out]
    input: wheel_out
    rules: []
    shows: {occupancy: disturbed, axle_count: -2}
  - before: [Cd_FC: {mode: fc_p}, 1]
    input: {Cd_FC: {mode: fc_p}}
    rules: [22]
    shows: {occupancy: waiting_for_sweeping_train}
  - before: [Cd_FC: {mode: fc_p}, 1]
    input: {Cd_FC: {mode: fc_p_a}}
    rules: [22]
    shows: {occupancy: waiting_for_sweeping_train}
  - before: [Cd_FC: {mode: fc_p}, 1]
    input: Cd_DRFC
    rules: [22]
    shows: {occupancy: waiting_for_sweeping_train}
  - settings: {start_vacant: true}
    before: [extra_axle, wheel_in: {axles: 3}]
    input: wheel_out
    rules: [1]
    shows: {axle_count: 1}
  - before: [critical_failure]
    input: wheel_in
    rules: []
    shows: {axle_count: 0, picture.trigger: technical_failure}
  - before: [Cd_FC: {mode: fc_p}, 1, wheel_in, 2]
    input: wheel_out
    rules: [1, 31, 30, 32, 1, 12]
    shows: {occupancy: vacant, picture.trigger: internal}
  - before: [Cd_FC: {mode: fc_p}, 1, wheel_in, Cd_Cancel, 2, Cd_FC: {mode: fc_p}, 1, wheel_in, 2]
    input: wheel_out
    rules: [1, 31, 30, 32, 1, 12]
    shows: {occupancy: vacant}
  - settings: {start_vacant: true}
    before: [miss_axle, repair, wheel_in]
    input: wheel_out
    rules: [1, 4, 12]
    shows: {occupancy: vacant}
  - settings: {start_vacant: true}
    input: wheel_in
    rules: [1, 12]
    shows: {OccupancyStatus: Occupied, AbilitytoFCStatus: NotAble, FillingLevel: 1, IsFailureOperational: false, IsFailureTechnical: false}
  - input: critical_failure
    rules: [9, 7, 12]
    shows: {OccupancyStatus: Disturbed, IsFailureOperational: false, IsFailureTechnical: true}
  - before: [critical_failure]
    input: critical_failure
    rules: []
    shows: {IsFailure: true}
  - before: [critical_failure]
    input: end_critical_failure
    rules: [10, 8, 12]
    shows: {AbilitytoFCStatus: Able, IsFailureOperational: true, IsFailureTechnical: false}
  - input: end_critical_failure
    rules: []
    shows: {occupancy: disturbed}
  - input: {Cd_FC: {mode: fc_p}}
    rules: [19, 7, 12]
    shows: {OccupancyStatus: WaitingForASweepingTrain}
  - before: [Cd_FC: {mode: fc_p}, 1]
    input: wheel_in
    rules: [25, 1, 12]
    shows: {OccupancyStatus: SweepingTrainDetected}
  - before: [Cd_FC: {mode: fc_p_a}, 1]
    input: maintainer_confirm_sweep
    rules: [24, 27, 32, 12]
    shows: {OccupancyStatus: WaitingForAnAcknowledgement}
  - input: internal_force_clear
    rules: [24, 15, 1, 7, 12]
    shows: {OccupancyStatus: Vacant}
  - settings: {start_vacant: true, timers: {Con_t_Inhibition_Timer: 5s}}
    before: [wheel_in, wheel_out, wheel_in, 0.1]
    input: {Cd_FC: {mode: fc_u}}
    rules: [22]
    shows: {occupancy: occupied}
  - settings: {track_circuits: [C]}
    part: C
    input: occupy
    rules: [42]
    shows: {TvpSectionStatusTrackCircuit: Occupied, PowerSupplyStatus: Ok}
  - settings: {track_circuits: [C]}
    part: C
    before: [occupy]
    input: vacate
    rules: [42]
    shows: {TvpSectionStatusTrackCircuit: Vacant}
  - settings: {track_circuits: [C]}
    part: C
    input: wheel_in
    rules: [42]
    shows: {occupancy: occupied}
  - settings: {track_circuits: [C]}
    part: C
    before: [wheel_in: {axles: 2}, occupy, vacate]
    input: wheel_out
    rules: []
    shows: {occupancy: occupied}
  - settings: {track_circuits: [C]}
    part: C
    before: [wheel_in]
    input: wheel_out
    rules: [42]
    shows: {occupancy: vacant}
  - settings: {track_circuits: [C]}
    part: C
    before: [wheel_out: {axles: 3}]
    input: wheel_in
    rules: [42]
    shows: {occupancy: occupied}
  - settings: {track_circuits: [C]}
    part: C
    input: lose_power_supply
    rules: [39, 42]
    shows: {occupancy: occupied, PowerSupplyStatus: Nok, IsFailure: true}
  - settings: {track_circuits: [C]}
    part: C
    before: [lose_power_supply]
    input: restore_power_supply
    rules: [42]
    shows: {occupancy: vacant, pom: ok, IsFailure: false}
  - settings: {track_circuits: [C]}
    part: C
    input: fail_pom
    rules: [40, 42]
    shows: {occupancy: vacant, pom: not_ok, IsFailure: true}
  - settings: {track_circuits: [C]}
    part: C
    before: [fail_pom]
    input: restore_pom
    rules: [42]
    shows: {pom: ok, IsFailure: false}
  - settings: {track_circuits: [C]}
    part: C
    input: critical_failure
    rules: [41, 42]
    shows: {TvpSectionStatusTrackCircuit: TechnicallyDisturbed, IsFailureTechnical: true}
  - settings: {track_circuits: [C]}
    part: C
    before: [critical_failure, fail_pom, lose_power_supply, occupy]
    input: repair
    rules: [38, 42]
    shows: {occupancy: vacant, pom: ok, IsFailure: false}
  - settings: {track_circuits: [C]}
    part: C
    input: {Cd_FC: {mode: fc_u}}
    rules: [43]
    shows: {occupancy: vacant}
  - settings: {detection_points: [P]}
    part: P
    input: pass_wheel
    rules: [45, 49]
    shows: {PassingStatus: Passed, DirectionOfPassing: InReferenceDirection}
  - settings: {detection_points: [P]}
    part: P
    before: [pass_wheel, 0.5]
    input: {pass_wheel: {direction: against_reference}}
    rules: [46, 49]
    shows: {DirectionOfPassing: AgainstReferenceDirection}
  - settings: {detection_points: [P]}
    part: P
    before: [pass_wheel]
    input: 1
    rules: [45, 49]
    shows: {PassingStatus: NotPassed, DirectionOfPassing: WithoutDirection}
  - settings: {detection_points: [P]}
    part: P
    before: [undefined_pattern, 0.5, undefined_pattern]
    input: 0.5
    rules: [47, 49]
    shows: {PassingStatus: Disturbed}
  - settings: {detection_points: [P]}
    part: P
    before: [pass_wheel, 0.5]
    input: undefined_pattern
    rules: [46]
    shows: {passing: passed}
  - settings: {detection_points: [P]}
    part: P
    before: [undefined_pattern, 0.5, pass_wheel]
    input: 0.7
    rules: []
    shows: {passing: passed}
  - settings: {detection_points: [P]}
    part: P
    before: [pass_wheel]
    input: critical_failure
    rules: [48, 49]
    shows: {passing: disturbed, passing_direction: not_indicated}
  - settings: {detection_points: [P]}
    part: P
    before: [critical_failure]
    input: pass_wheel
    rules: []
    shows: {passing: disturbed}
  - settings: {detection_points: [P]}
    part: P
    before: [critical_failure]
    input: end_critical_failure
    rules: [44, 49]
    shows: {passing: not_passed}
