//! A scan as JSON.

use super::{Fault, Outcome, Row, Scan};
use crate::output::report::json as single;
use serde_json::{Value, json};

fn fault(fault: &Fault) -> Value {
    let mut object = single::error(&fault.finding);
    object["function"] = fault.finding.subject.task().entry.as_str().into();
    object["functions"] = fault
        .functions
        .iter()
        .map(|(name, _)| name.as_str())
        .collect();
    object["rank"] = fault.rank.name().into();
    object["fingerprint"] = fault.fingerprint().into();
    object
}

impl Scan {
    pub fn to_json(&self) -> String {
        let report = json!({
            "verdict": single::verdict_name(self.verdict()),
            "faults": Vec::from_iter(self.faults.iter().map(fault)),
            "silenced": Vec::from_iter(self.silenced.iter().map(fault)),
            "functions": Vec::from_iter(self.rows.iter().map(|row| self.function(row))),
            "shard": self.shard.map(|shard| [shard.number, shard.count]),
            "seconds": self.time.as_secs_f64(),
        });
        format!("{report:#}\n")
    }

    fn function(&self, row: &Row) -> Value {
        let reason = match &row.outcome {
            Outcome::Unknown(reason) => Some(reason),
            _ => None,
        };
        json!({
            "name": row.name,
            "location": single::location(&self.sources, row.span),
            "result": row.outcome.name(),
            "reason": reason,
            "coverage_percent": reason.map(|_| row.ways.percent()),
        })
    }
}
