name: The interlocking releases a key
station: {elements: {K1: {type: key_lock}}}
invariants: [protocol]
steps:
  - expect: {element: K1, est: OPERATIONAL, picture: {key: locked}}
  - send: {to: K1, telegram: Cd_Release_Key}
  - expect: {from: K1, telegram: Msg_Key_Status, key: released}
  - do: {element: K1, action: remove_key}
  - expect: {element: K1, picture: {key: removed}}
  - expect: {element: K1, sdi: {KeyStatus: removed, ReleaseCounter: 1}}
