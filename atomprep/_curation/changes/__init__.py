"""What a recipe changes in a curated ion."""
