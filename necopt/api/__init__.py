"""What the package exports: each study joined to its files and its notebook view."""
