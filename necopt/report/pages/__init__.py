"""The HTML reports and their sections."""
