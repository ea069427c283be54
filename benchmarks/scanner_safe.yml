format_version: '2.0'
input_files: scanner_safe.c
properties:
  - property_file: properties/termination.prp
    expected_verdict: true
options:
  language: C
  data_model: ILP32
