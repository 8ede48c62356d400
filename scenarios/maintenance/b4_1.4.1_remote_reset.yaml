name: The MDM resets an element, but only in FALLBACK_MODE (SMI-XX IF SD 1.4.1)
baselines: [4]
station:
  elements:
    W1:
      type: point
      mdm_used: true
requirements: [Eu.Gen-SMI.160, Eu.Gen.4174]
steps:
  - expect: {element: W1, est: OPERATIONAL}
  - do: {mdm: W1, action: request_reset}
  - expect: {element: W1, flow: MDM_Request_Reset, refused: wrong_state}
  - do: {element: W1, action: sil_failure}
  - expect: {element: W1, est: FALLBACK_MODE, sdi: {OpStatus: FallbackMode, IsFailure: true}}
  - do: {mdm: W1, action: request_reset}
  - expect: {element: W1, est: BOOTING}
  - expect: {element: W1, est: OPERATIONAL}
