format_version: '2.0'
input_files: sort.c
properties:
  - property_file: properties/unreach-call.prp
    expected_verdict: false
options:
  language: C
  data_model: ILP32
