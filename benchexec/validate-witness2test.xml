<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- CPA-witness2test on the witnesses of reach-safety-loops.xml, to which results/witnesses has to link. -->
<benchmark tool="cpa-witness2test" timelimit="90 s" hardtimelimit="120 s" memlimit="7 GB" cpuCores="2">
  <option name="--option">witness.checkProgramHash=false</option>
  <option name="--heap">5000m</option>
  <rundefinition name="default">
    <requiredfiles>../results/witnesses/${rundefinition_name}/${taskdef_name}/backwit-out/witness.graphml</requiredfiles>
    <option name="--witness">results/witnesses/${rundefinition_name}/${taskdef_name}/backwit-out/witness.graphml</option>
  </rundefinition>
  <tasks name="ReachSafety-Loops">
    <includesfile>../../sv-benchmarks/c/ReachSafety-Loops.set</includesfile>
    <propertyfile expectedverdict="false">../../sv-benchmarks/c/properties/unreach-call.prp</propertyfile>
  </tasks>
</benchmark>
