"""The sources of fields, each behind the `FieldModel` protocol."""
