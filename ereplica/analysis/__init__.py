"""From a user's data and question to the detector that suits them."""
