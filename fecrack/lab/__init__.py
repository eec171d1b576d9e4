"""Laboratory counterparts: measured gauge records and strain-controlled material tests."""
