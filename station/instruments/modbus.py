"""Modbus registers, as the transport hands them over: one message for each read, under the register's key."""

import struct
from collections.abc import Sequence

from station.instruments.decoder import Decoder, Frames

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


class Modbus(Decoder):
    whole_records = False

    def parse(self, data: bytes) -> tuple[Frames, int]:
        return Frames.of([], {}), len(data)

    def feed_messages(self, messages: Sequence[tuple[str, bytes]]) -> Frames:
        records, bad = [], 0
        for number, (key, payload) in enumerate(messages, 1):
            asking = {name: register for name, register in self.source.registers.items() if register.key == key}
            if any(len(payload) != 2 * register.count for register in asking.values()):
                bad += 1  # the device answered with an error
            elif asking:
                swapped = payload[2:] + payload[:2]
                values = {
                    name: struct.unpack(_FORMATS[register.type], swapped if register.low_word_first else payload)[0]
                    for name, register in asking.items()
                }
                records.append((number, values))
        return Frames.of(records, {}, bad)
