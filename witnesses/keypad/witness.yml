- entry_type: violation_sequence
  metadata:
    format_version: "2.0"
    uuid: 99e6b3dd-0d49-45fd-a321-b0e1e1756171
    creation_time: "2026-12-20T11:09:20Z"
    producer:
      name: backwit
      version: "0.1.0"
    task:
      input_files:
      - "benchmarks/keypad.c"
      input_file_hashes:
        benchmarks/keypad.c: "713d60d65027d7118fdf34d98ffc378557a8695a81b27b693b82dcdaecec719c"
      specification: "CHECK( init(main()), LTL(G ! call(reach_error())) )"
      data_model: ILP32
      language: C
  content:
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 9
          column: 3
          function: "main"
        constraint:
          value: 'true'
  - segment:
    - waypoint:
        type: function_return
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 10
          column: 37
          function: "main"
        constraint:
          value: '\result == 0'
          format: acsl_expression
  - segment:
    - waypoint:
        type: assumption
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 5
          function: "main"
        constraint:
          value: '1'
          format: c_expression
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 5
          function: "main"
        constraint:
          value: 'false'
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 9
          column: 3
          function: "main"
        constraint:
          value: 'true'
  - segment:
    - waypoint:
        type: function_return
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 10
          column: 37
          function: "main"
        constraint:
          value: '\result == 7919'
          format: acsl_expression
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 5
          function: "main"
        constraint:
          value: 'false'
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 9
          column: 3
          function: "main"
        constraint:
          value: 'true'
  - segment:
    - waypoint:
        type: function_return
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 10
          column: 37
          function: "main"
        constraint:
          value: '\result == -104729'
          format: acsl_expression
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 5
          function: "main"
        constraint:
          value: 'false'
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 9
          column: 3
          function: "main"
        constraint:
          value: 'true'
  - segment:
    - waypoint:
        type: function_return
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 10
          column: 37
          function: "main"
        constraint:
          value: '\result == 1299709'
          format: acsl_expression
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 5
          function: "main"
        constraint:
          value: 'false'
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 9
          column: 3
          function: "main"
        constraint:
          value: 'true'
  - segment:
    - waypoint:
        type: function_return
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 10
          column: 37
          function: "main"
        constraint:
          value: '\result == 15485863'
          format: acsl_expression
  - segment:
    - waypoint:
        type: branching
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 5
          function: "main"
        constraint:
          value: 'true'
  - segment:
    - waypoint:
        type: target
        action: follow
        location:
          file_name: "benchmarks/keypad.c"
          line: 11
          column: 23
          function: "main"
