name: A route is set, a train runs through, a lamp fails and a point is obstructed
baselines: [3, 4]
station: station.yaml
requirements: [P.01, P.07, LS.01, LS.04, TDS.04]
steps:
  - wait: 3s

  - note: Set the route through the loop. The track is clear, the points move, the road closes.
  - expect: {element: T2, picture: {occupancy: vacant}}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - send: {to: W2, telegram: Cd_Move_Point, target: left}
  - send: {to: LC1, telegram: Cd_Activation}
  - expect: {element: W1, picture: {position: left}}
  - expect: {element: W2, picture: {position: left}}
  - expect: {element: LC1, picture: {status: activated_protected}}
  - send: {to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - send: {to: N2, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - expect: {element: A, aspect: proceed}
  - expect: {element: N2, aspect: proceed}

  - note: The train runs through. Each section is occupied before the one behind it clears.
  - do: {action: train, sections: [TA, TW1, T2, TW2, TF], axles: 8}
  - expect: {element: TW1, picture: {occupancy: occupied}}
  - send: {to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}
  - expect: {element: T2, picture: {occupancy: occupied}}
  - expect: {from: TW1, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
  - expect: {element: TW2, picture: {occupancy: occupied}}
  - send: {to: N2, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}
  - expect: {element: TF, picture: {occupancy: occupied}}
  - expect: {from: TF, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}
  - send: {to: LC1, telegram: Cd_Deactivation}
  - expect: {element: LC1, picture: {status: deactivated_unprotected}}

  - note: For the next train, the proceed lamp of A fails, and the signal falls back to caution.
  - send: {to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - expect: {element: A, picture: {basic_aspect: 4}}
  - do: {element: A, action: fail_lamp, aspect: proceed}
  - expect: {element: A, aspect: caution, picture: {basic_aspect: 7}}
  - send: {to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}

  - note: Snow obstructs W1. It gives up after Con_tmax_PM_Operation, and the heating goes on.
  - do: {element: W1, action: obstruct, direction: right}
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - expect: {element: W1, requirement: P.07, after: 12s, within: 13s}
  - never: {element: W1, picture: {position: right}, for: 10s}
  - send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on]}
  - expect: {element: IO1, outputs: [on]}
