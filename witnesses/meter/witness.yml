- entry_type: violation_sequence
  metadata:
    format_version: "2.0"
    uuid: c8de1051-6d45-463b-a0bb-87c3ec548e5d
    creation_time: "2026-12-20T05:32:00Z"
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
