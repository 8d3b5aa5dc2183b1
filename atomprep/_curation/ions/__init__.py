"""One way for each kind of source to become a curated ion."""
