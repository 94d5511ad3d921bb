"""NEC decks and the NEC engine. The only importer of PyNEC."""
