format: 1
baseline: 3
interlocking: {id: EIL07}
link: {endpoint: "tcp://127.0.0.1:5560", heartbeat: 250ms, timeout: "1,5 s", retry_pause: 2, delay: 10ms}
timers: {Con_tmax_PDI_Connection: 0.5min}
literal: [E13]
mdm: {folder: mdm, response_time: 50ms, bit_rate: 1000000}
opcua: {endpoint: "opc.tcp://127.0.0.1:4841", reverse_connect: "opc.tcp://127.0.0.1:4842", built_in_mdm: W1}
elements:
  W1:
    type: point
    baseline: 4
    position: left
    travel_time: 2s
    Con_Use_Redrive: yes
    machines:
      tip: &machine {four_wire: false, travel_time: 1500ms}
      frog: {<<: *machine, crucial: false}
    timers: {Con_tmax_PM_Operation: 8s}
    pdi_version: 2
    expects: {pdi_version: [3, 2], css: 900150983cd24fb0d6963f7d28e17f72}
    mdm_used: true
    mdm: {task: load, files: {W1_NSRD_20260301_0900: {base64: YQ==}}}
    smi: {install_time: 200ms, reboot_after: [firmware]}
    nameplate: {manufacturer: Müller, serial_number: 0012}
    basic_data: {id: W1, identification: North throat}
  S1:
    TYPE: Light_Signal
    safety_data: safety_data.bin
    aspects:
      halt: {basic_aspect: 0x01}
      slow: {basic_aspect: 0x05, speed: 4, downgrade_to: halt}
    most_restrictive: halt
    Con_Luminosity: night
    literal: []
  TDS1:
    type: train_detection
    baseline: 4
    start_vacant: true
    sections: {T1: {Con_Use_FC_U: false}, T2: }
    track_circuits: [T3]
    detection_points: D1
    filling_level_byte_order: big
  IO1:
    type: io
    powered: false
    boot_time: 1s
    inputs: {key: {Con_Channel_Type: antivalent, value: on, timers: {Con_t_Message_Delay_Time_On: 20ms}}}
    outputs: {lamp: {Con_Flashing: false}}
    link:
      protocol: rasta
      transport: tcp
      rasta_id: 0x61
      interlocking_rasta_id: 0x50
      element_addresses: ["127.0.0.1:7001"]
      interlocking_addresses: ["127.0.0.1:7002"]
      check_code: c
      md4_initial: [0x01234567, 0x89abcdef, 0xfedcba98, 0x76543210]
      t_h: 200ms
      n_sendmax: 30
  LC1:
    type: level_crossing
    closing_time: 8s
    national_state: deactivated
    message_types: {Cd_Activation: 0x0001}
    value_codes: {activation: {activate: 0x07}}
  RBC:
    type: adjacent
    role: secondary
    protocol_type: 0x70
    css: 0cc175b9c0f1b6a831c399e269772661
    telegrams: {Route_State: {message_type: 0x0101, payload: c0de}}
    status_report: Route_State
