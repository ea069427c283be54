format_version: '2.0'
input_files: uptime.c
properties:
  - property_file: properties/no-overflow.prp
    expected_verdict: false
options:
  language: C
  data_model: ILP32
