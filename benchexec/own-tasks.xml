<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- The tasks in benchmarks/. -->
<benchmark tool="backwit_tool.backwit" timelimit="30 s" hardtimelimit="40 s" memlimit="2 GB" cpuCores="1">
  <resultfiles>**/witness.*</resultfiles>
  <rundefinition name="default"/>
  <tasks name="unreach-call">
    <includesfile>../benchmarks/all.set</includesfile>
    <propertyfile>../benchmarks/properties/unreach-call.prp</propertyfile>
  </tasks>
  <tasks name="no-overflow">
    <includesfile>../benchmarks/all.set</includesfile>
    <propertyfile>../benchmarks/properties/no-overflow.prp</propertyfile>
  </tasks>
  <tasks name="valid-memsafety">
    <includesfile>../benchmarks/all.set</includesfile>
    <propertyfile>../benchmarks/properties/valid-memsafety.prp</propertyfile>
  </tasks>
  <tasks name="valid-memcleanup">
    <includesfile>../benchmarks/all.set</includesfile>
    <propertyfile>../benchmarks/properties/valid-memcleanup.prp</propertyfile>
  </tasks>
  <tasks name="termination">
    <includesfile>../benchmarks/all.set</includesfile>
    <propertyfile>../benchmarks/properties/termination.prp</propertyfile>
  </tasks>
  <columns>
    <column title="engine">engine</column>
    <column title="evidence">evidence</column>
    <column title="reason">reason</column>
  </columns>
</benchmark>
