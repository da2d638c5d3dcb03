//! Shards, nights and `report`.

use crate::{Sandbox, faulty};

#[test]
fn three_shards_give_the_cases_and_findings_of_one_run() {
    let sandbox = Sandbox::new();
    let solver = faulty("mishear \"s/bvashr/bvlshr/g; s/bvsrem/bvurem/g\"");
    let run = format!(
        "kqfuzz run --profile kquery --seed 3 --cases 100 --timeout 20 --solver '{solver}'"
    );
    sandbox.expect(1, &format!("{run} --out single"));
    sandbox.expect(1, &format!("for i in 0 1 2; do {run} --shard $i/3 --out shards/$i; done"));
    sandbox.expect(1, "kqfuzz report shards");
    assert!(
        sandbox.outcome("reports") == sandbox.outcome("single")
            && sandbox.outcome("single").2.len() == 2
    );
    assert!(sandbox.summary()["problems"].as_array().unwrap().is_empty());
    assert!(sandbox.expect(1, "kqfuzz replay reports").stderr.contains("2 failing"));

    let counts = sandbox.summary()["findings"].clone();
    let output =
        sandbox.expect(1, "cp -r shards/1 copy && kqfuzz report shards/0 copy reports --out again");
    assert_eq!(output.stderr.matches("is not counted again").count(), 2);
    assert!(sandbox.outcome("again") == sandbox.outcome("single"));
    assert_eq!(sandbox.json("again/summary.json")["findings"], counts);
}

#[test]
fn what_keeps_a_night_from_being_whole_is_named() {
    let sandbox = Sandbox::new();
    let run = "kqfuzz run --profile arrays --cases 12 --solver bitwuzla";
    sandbox
        .expect(0, &format!("for i in 0 2; do {run} --seed 1 --shard $i/3 --out monday/$i; done"));
    sandbox.expect(0, &format!("{run} --seed 2 --shard 1/3 --out tuesday"));
    let errors = sandbox.expect(2, "kqfuzz report monday tuesday absent").stderr;
    for problem in
        ["shard 1/3 of seed 1 is missing", "shard 0/3 of seed 2 is missing", "cannot read absent"]
    {
        assert!(
            errors.contains(problem) && sandbox.read("reports/junit.xml").contains(problem),
            "{errors}"
        );
    }
    assert_eq!(sandbox.summary()["cases"], 12);

    sandbox
        .expect(0, &format!("{run} --seed 1 --shard 1/3 --out monday/1 && kqfuzz report monday"));
    sandbox.expect(0, &format!("{run} --seed 1 --shard 1/2 --out halves"));
    assert!(sandbox.expect(2, "kqfuzz report monday halves").stderr.contains("is not counted"));
}
