name: Version and CSS agree, and the connection is established
baselines: [3, 4]
station:
  elements:
    W1: {type: point, css: 00112233445566778899aabbccddeeff}
requirements: [Eu.Gen.3304, Eu.Gen.3322, Eu.Gen.3320, ALL.01, P.19]
steps:
  - expect: {to: W1, telegram: Cd_PDI_Version_Check, pdi_version: 1}
  - expect: {from: W1, telegram: Msg_PDI_Version_Check, result: match, pdi_version: 1, checksum: 00112233445566778899aabbccddeeff}
  - expect: {to: W1, telegram: Cd_Initialisation_Request}
  - expect: {from: W1, telegram: Msg_Start_Initialisation}
  - expect: {from: W1, telegram: Msg_Point_Position, position: right}
  - expect: {from: W1, telegram: Msg_Initialisation_Completed}
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, picture: {position: right}}
  # There is no periodic report (ALL.03).
  - never: {from: W1, for: 1min}
