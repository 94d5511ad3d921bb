"""The sections of a report that each show one study."""
