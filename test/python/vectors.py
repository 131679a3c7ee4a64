import json
import unittest
from pathlib import Path

from native_ipc import Error
from native_ipc._decode import decode
from native_ipc._encode import encode
from native_ipc._frames import HEADER, RESULT_BIT, Payload, parse_body, write_head

VECTORS = json.loads((Path(__file__).parent / "../vectors/typed.json").read_text("utf-8"))


def bytes_of(vector):
    return vector.get("text", "").encode() + bytes.fromhex(vector.get("hex", ""))


def parse(vector):
    data = bytes_of(vector)
    return parse_body(HEADER.unpack_from(data)[0], data[HEADER.size :])


def meaning(value):
    """The parts of an encoded value, whatever the order of their keys."""
    parts = value.split(b"\0", 2)
    return [json.loads(part) for part in parts[:2] if part] + parts[2:]


class Vectors(unittest.TestCase):
    def test_frames(self):
        for vector in VECTORS["frames"]:
            with self.subTest(vector["about"]):
                id = vector["handle"] & ~RESULT_BIT or vector["id"]
                value = vector["value"].encode()
                self.assertEqual(parse(vector), (vector["kind"], id, vector["name"], Payload(value)))
                if not vector.get("readOnly"):
                    head = write_head(vector["kind"], vector["id"], vector["name"])
                    self.assertEqual(head + value, bytes_of(vector)[HEADER.size :])

    def test_invalid_frames(self):
        for vector in VECTORS["invalidFrames"]:
            with self.subTest(vector["about"]), self.assertRaisesRegex(Error, "^PROTOCOL"):
                parse(vector)

    def test_values(self):
        for vector in VECTORS["values"]:
            with self.subTest(vector["about"]):
                value = decode(Payload(*bytes_of(vector).split(b"\0", 2)), 256)
                if not vector.get("readOnly"):
                    self.assertEqual(meaning(b"".join(encode(value, 256))), meaning(bytes_of(vector)))


unittest.main()
