"""Other designs on the same antenna, whose figures are shown beside a result's."""
