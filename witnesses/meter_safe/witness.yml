- entry_type: invariant_set
  metadata:
    format_version: "2.0"
    uuid: c2f01df4-ef3e-48f1-8f9c-24393991930c
    creation_time: "2026-12-20T07:39:40Z"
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
        function: "main"
      value: "3LL * (long long)i + 5LL == (long long)reading && (__int128)reading == (__int128)3 * (__int128)i + (__int128)5 && i <= ticks"
      format: c_expression
