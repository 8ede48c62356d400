name: An adjacent system establishes its PDI connection (Baseline 3, AdjS SD 1.1.1)
station:
  baseline: 3
  elements:
    RBC1:
      type: adjacent
      protocol_type: 0x50
      # This telegram is made up for the example. It is not one of EULYNX's.
      telegrams: {Example_Status: {message_type: 0x7001, payload: "0102"}}
      interlocking_status_report: [Example_Status]
requirements: [Eu.Gen.3506, Eu.Gen.3580, Eu.Gen.3561, Eu.Gen.3485, Eu.Gen.3565, Eu.Gen.3488]
steps:
  # The adjacent system is the primary, so the commands come from it (E16).
  - expect: {from: RBC1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {to: RBC1, telegram: Msg_PDI_Version_Check, result: match}
  - expect: {from: RBC1, telegram: Cd_Initialisation_Request}
  - expect: {to: RBC1, telegram: Msg_Start_Initialisation}
  - expect: {to: RBC1, telegram: Example_Status, payload: "0102"}
  - expect: {to: RBC1, telegram: Msg_Initialisation_Completed}
  - expect: {element: RBC1, primary: ESTABLISHED, pdi: ESTABLISHED}
