name: A local operator takes over and asks for the road
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
requirements: [LC.14, LC.15, LC.16]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - send: {to: LC1, telegram: Cd_Local_Operation_Handover, handover: initiated}
  - expect: {element: LC1, handover: initiated}
  - do: {element: LC1, action: local_handover, value: allow}
  - expect: {from: LC1, telegram: Msg_Local_Operation_Handover, handover_request: allow}
  - send: {to: LC1, telegram: Cd_Local_Operation_Handover, handover: established}
  - do: {element: LC1, action: local_request, value: deactivate}
  - expect: {from: LC1, telegram: Msg_Local_Request, request: deactivate}
  - do: {element: LC1, action: local_request, value: deactivate}
  - never: {from: LC1, for: 2s}
  - expect: {element: LC1, handover: established, activation: activated}
  - do: {element: LC1, action: local_handover, value: return}
  - expect: {from: LC1, telegram: Msg_Local_Operation_Handover, handover_request: return}
