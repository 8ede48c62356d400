from efes_protocol.signals import Signal


def test_each_name_is_its_value_in_upper_case():
    assert [name for name, signal in Signal.__members__.items() if name != signal.value.upper()] == []


def test_a_signal_and_its_plain_name_are_the_same_key():
    assert {"SCP_Connection_Established": 1}[Signal.SCP_CONNECTION_ESTABLISHED] == 1
