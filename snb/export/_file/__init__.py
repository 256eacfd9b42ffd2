"""The model file: versioned JSON, which loads without running any code from it.

| File | Job |
|---|---|
| `envelope` | The version, the checksum, and the errors that a user sees |
| `contents` | What each estimator's file holds |
| `schema`, `models`, `diagnostics` | Each section of the current format, written and read field by field |
| `format_1` | The migration from format 1 |
| `fields`, `values`, `packing` | Checked access to JSON, Python values that JSON lacks, and compression |
"""
