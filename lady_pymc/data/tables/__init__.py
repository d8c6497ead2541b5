"""The first stage of reading: from bytes to a table of named columns."""
