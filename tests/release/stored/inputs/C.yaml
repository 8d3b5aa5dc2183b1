element: C
ions:
  C IV:
    files: [levels.csv, lines.csv]
    levels: {single: 3, bands: 2}
