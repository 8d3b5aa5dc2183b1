"""What every stage uses: errors, the periodic table, tidy tables and safe writing."""
