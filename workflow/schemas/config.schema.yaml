$schema: "https://json-schema.org/draft/2020-12/schema"
description: The configuration of the workflow. Relative paths start in the working directory.
type: object
additionalProperties: false
properties:
  models:
    description: One model file or table, or a list of them. By default, the example with H, He, C, N and O.
    type: [string, array]
    items: {type: string}
    minItems: 1
  out:
    description: The folder of the results.
    type: string
    default: results
  neighbours:
    description: Whether a model with metals may start from a converged one nearby.
    type: boolean
    default: true
  raw_data:
    description: The folder that is searched for line lists. By default raw_data, if that exists.
    type: [string, "null"]
  schedule:
    description: Set by `pro2solve run`, which has planned the jobs already. The list of them, within `out`.
    type: string
  fits:
    description: Set by `pro2solve run`, once the models are finished. The orders of the fits that are due.
    type: array
    items: {type: string}
