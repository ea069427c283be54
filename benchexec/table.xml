<?xml version="1.0"?>
<!DOCTYPE table PUBLIC "+//IDN sosy-lab.org//DTD BenchExec table 1.10//EN" "https://www.sosy-lab.org/benchexec/table-1.10.dtd">
<!-- The columns for result files that are named on table-generator's command line. -->
<table>
  <column title="status"/>
  <column title="category"/>
  <column title="cputime" numberOfDigits="3" displayTitle="CPU time"/>
  <column title="memory" sourceUnit="B" displayUnit="MB" numberOfDigits="3"/>
  <column title="engine"/>
  <column title="evidence"/>
  <column title="reason"/>
</table>
