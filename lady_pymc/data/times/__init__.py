"""The second stage of reading: from a table's columns to times, and from times to windows."""
