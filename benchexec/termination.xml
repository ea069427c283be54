<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- SV-COMP's Termination, from a checkout of sv-benchmarks beside backwit's. -->
<benchmark tool="backwit_tool.backwit" timelimit="15 min" hardtimelimit="16 min" memlimit="15 GB" cpuCores="2">
  <resultfiles>**/witness.*</resultfiles>
  <rundefinition name="default"/>
  <tasks name="Termination-BitVectors">
    <includesfile>../../sv-benchmarks/c/Termination-BitVectors.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/termination.prp</propertyfile>
  </tasks>
  <tasks name="Termination-MainControlFlow">
    <includesfile>../../sv-benchmarks/c/Termination-MainControlFlow.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/termination.prp</propertyfile>
  </tasks>
  <tasks name="Termination-MainHeap">
    <includesfile>../../sv-benchmarks/c/Termination-MainHeap.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/termination.prp</propertyfile>
  </tasks>
  <tasks name="Termination-Other">
    <includesfile>../../sv-benchmarks/c/Termination-Other.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/termination.prp</propertyfile>
  </tasks>
  <columns>
    <column title="engine">engine</column>
    <column title="evidence">evidence</column>
    <column title="reason">reason</column>
  </columns>
</benchmark>
