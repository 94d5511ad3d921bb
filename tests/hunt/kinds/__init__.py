"""The kinds of problem beyond an ordinary array: their draws, and the checks that only they need."""
