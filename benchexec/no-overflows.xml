<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- SV-COMP's NoOverflows, from a checkout of sv-benchmarks beside backwit's. -->
<benchmark tool="backwit_tool.backwit" timelimit="15 min" hardtimelimit="16 min" memlimit="15 GB" cpuCores="2">
  <resultfiles>**/witness.*</resultfiles>
  <rundefinition name="default"/>
  <tasks name="NoOverflows-BitVectors">
    <includesfile>../../sv-benchmarks/c/NoOverflows-BitVectors.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/no-overflow.prp</propertyfile>
  </tasks>
  <tasks name="NoOverflows-Other">
    <includesfile>../../sv-benchmarks/c/NoOverflows-Other.set</includesfile>
    <propertyfile>../../sv-benchmarks/c/properties/no-overflow.prp</propertyfile>
  </tasks>
  <columns>
    <column title="engine">engine</column>
    <column title="evidence">evidence</column>
    <column title="reason">reason</column>
  </columns>
</benchmark>
