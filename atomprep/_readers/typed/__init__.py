"""Tables that users write themselves."""
