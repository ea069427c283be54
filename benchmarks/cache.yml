format_version: '2.0'
input_files: cache.c
properties:
  - property_file: properties/valid-memcleanup.prp
    expected_verdict: false
options:
  language: C
  data_model: LP64
