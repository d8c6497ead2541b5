"""The third stage of reading: from a table to ties, for each way in which a table can hold them."""
