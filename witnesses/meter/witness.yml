- entry_type: violation_sequence
  metadata:
    format_version: "2.0"
    uuid: 15c28f82-5a8b-46b5-a514-b0bdc41fc369
    creation_time: "2026-12-20T07:39:40Z"
    producer:
      name: backwit
      version: "0.1.0"
    task:
      input_files:
      - "benchmarks/meter.c"
      input_file_hashes:
        benchmarks/meter.c: "38c128783e2edeba9f20985502c1d3b40ee2e341783c77c4b29c980308bbda3d"
      specification: "CHECK( init(main()), LTL(G ! call(reach_error())) )"
      data_model: LP64
      language: C
  content:
  - segment:
    - waypoint:
        type: function_return
        action: follow
        location:
          file_name: "benchmarks/meter.c"
          line: 7
          column: 43
          function: "main"
        constraint:
          value: '\result == 123703701U'
          format: acsl_expression
  - segment:
    - waypoint:
        type: target
        action: follow
        location:
          file_name: "benchmarks/meter.c"
          line: 10
          column: 29
          function: "main"
