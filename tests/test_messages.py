import json
import pickle

from surfscan.messages import note, notes_in, warning, warnings_in


def test_a_message_is_its_sentence_and_keeps_its_code_between_processes():
    sent = note("seam", "A step at x = {x_um:length} in {name}.", x_um=1500.0, name="{a}")
    received = pickle.loads(pickle.dumps(sent))
    assert received == json.loads(json.dumps(sent)) == "A step at x = 1.5 mm in {a}."
    assert (received.code, received.level) == ("seam", "note")
    assert received.values == {"x_um": 1500.0, "name": "{a}"}


def test_messages_are_sorted_by_level():
    messages = [warning("a", "One."), note("b", "Two."), warning("c", "Three.")]
    assert (warnings_in(messages), notes_in(messages)) == (("One.", "Three."), ("Two.",))
