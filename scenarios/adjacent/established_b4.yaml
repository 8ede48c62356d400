name: An adjacent system and the interlocking both report their status (Baseline 4)
station:
  elements:
    RBC1:
      type: adjacent
      protocol_type: 0x50
      # These telegrams are made up for the example. They are not EULYNX's.
      telegrams:
        Example_Routes: {message_type: 0x7001, payload: "0102"}
        Example_Trains: {message_type: 0x7002}
      interlocking_status_report: [Example_Routes]
      status_report: [Example_Trains]
requirements: [B4.AdjPrim.02, B4.AdjPrim.07, B4.AdjPrim.09, B4.AdjSec.06, B4.AdjSec.08]
steps:
  - expect: {from: RBC1, telegram: Cd_PDI_Version_Check}
  - expect: {to: RBC1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: RBC1, telegram: Cd_Initialisation_Request}
  - expect: {to: RBC1, telegram: Msg_Start_Initialisation}
  - expect: {to: RBC1, telegram: Example_Routes}
  - expect: {to: RBC1, telegram: Msg_Status_Report_Completed}
  - expect: {from: RBC1, telegram: Example_Trains}
  - expect: {from: RBC1, telegram: Msg_Status_Report_Completed}
  - expect: {to: RBC1, telegram: Msg_Initialisation_Completed}
  - expect: {element: RBC1, primary: ESTABLISHED, pdi: ESTABLISHED}
