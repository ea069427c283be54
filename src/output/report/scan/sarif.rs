//! A scan as SARIF, in the form that GitHub's code scanning reads. Silenced faults are left out,
//! since it shows suppressed results like any other.

use super::{Fault, Outcome, Rank, Scan};
use crate::output::report::Written;
use crate::output::report::sarif::{self, Paths};
use serde_json::{Value, json};

fn result(fault: &Fault, index: usize, written: &Written) -> Value {
    let notes = fault.notes(index, written);
    let mut result = sarif::result(
        &fault.finding,
        fault.place(),
        &notes,
        Paths::FromWorkingFolder,
    );
    result["level"] = match fault.rank {
        Rank::BytesAndNumbers => "error",
        Rank::MadeByCalls => "warning",
        Rank::Guessed | Rank::InventedStruct => "note",
    }
    .into();
    result["partialFingerprints"] = json!({"primaryLocationLineHash": fault.fingerprint()});
    result["properties"] = json!({"basis": fault.rank.name()});
    result
}

impl Scan {
    pub fn to_sarif(&self, written: &Written) -> String {
        let faults = self.faults.iter().enumerate();
        let results = faults.map(|(index, fault)| result(fault, index, written));

        let mut notifications = Vec::new();
        for row in &self.rows {
            if let Outcome::Unknown(reason) = &row.outcome {
                let text = format!("no verdict on {}: {reason}", row.name);
                notifications.push(sarif::notification("note", &text));
            }
        }

        let findings = self.faults.iter().map(|fault| &fault.finding);
        let mut run = sarif::run(findings, results.collect(), notifications, &self.summary());

        // An upload replaces the last one of its category, so each shard needs its own.
        let category = match self.shard {
            Some(shard) => format!("backwit-{}-of-{}/", shard.number, shard.count),
            None => "backwit/".into(),
        };
        run["automationDetails"] = json!({"id": category});
        sarif::log(run)
    }
}
