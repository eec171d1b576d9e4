"""Lives of the SAE keyhole specimen."""
