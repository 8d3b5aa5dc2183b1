element: H
ions:
  H I: {levels: {single: 5}}
