"""The folder of an auction that is held: its record, and the sheets and messages that are made from that."""
