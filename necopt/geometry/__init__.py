"""Layouts, elements and ground: plain immutable data and wires."""
