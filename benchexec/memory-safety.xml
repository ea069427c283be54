<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- SV-COMP's MemSafety, from a checkout of sv-benchmarks beside backwit's. -->
<benchmark tool="backwit_tool.backwit" timelimit="15 min" hardtimelimit="16 min" memlimit="15 GB" cpuCores="2">
  <resultfiles>**/witness.*</resultfiles>
  <rundefinition name="default"/>
  <tasks name="MemSafety-Arrays">
    <includesfile>../../sv-benchmarks/c/MemSafety-Arrays.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/valid-memsafety.prp</propertyfile>
  </tasks>
  <tasks name="MemSafety-Heap">
    <includesfile>../../sv-benchmarks/c/MemSafety-Heap.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/valid-memsafety.prp</propertyfile>
  </tasks>
  <tasks name="MemSafety-LinkedLists">
    <includesfile>../../sv-benchmarks/c/MemSafety-LinkedLists.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/valid-memsafety.prp</propertyfile>
  </tasks>
  <tasks name="MemSafety-Other">
    <includesfile>../../sv-benchmarks/c/MemSafety-Other.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/valid-memsafety.prp</propertyfile>
  </tasks>
  <tasks name="MemSafety-MemCleanup">
    <includesfile>../../sv-benchmarks/c/MemSafety-MemCleanup.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/valid-memcleanup.prp</propertyfile>
  </tasks>
  <columns>
    <column title="engine">engine</column>
    <column title="evidence">evidence</column>
    <column title="reason">reason</column>
  </columns>
</benchmark>
