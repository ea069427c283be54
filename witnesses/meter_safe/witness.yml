- entry_type: invariant_set
  metadata:
    format_version: "2.0"
    uuid: fc5dad86-e414-4739-80a4-de3869163d86
    creation_time: "2026-12-20T05:32:00Z"
    producer:
      name: backwit
      version: "0.1.0"
    task:
      input_files:
      - "benchmarks/meter_safe.c"
      input_file_hashes:
        benchmarks/meter_safe.c: "339c6d1e3f5a40280bd7e628e458296e0ab26d1de014217fa3395b5985f9fba0"
      specification: "CHECK( init(main()), LTL(G ! call(reach_error())) )"
      data_model: LP64
      language: C
  content:
  - invariant:
      type: loop_invariant
      location:
        file_name: "benchmarks/meter_safe.c"
        line: 9
        column: 3
      value: "reading >= 5ULL && reading != 371111109ULL"
      format: c_expression
