"""One class for each kind of event. The rest of the product knows only `Event`."""
