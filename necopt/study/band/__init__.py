"""What a design does between the frequencies that it was designed at, and designs that hold there too."""
