//! Wrong models and values in KLEE's logs, and the headings of their queries.

use crate::Sandbox;

const HEADING: &str = "Query 7 -- Type: InitialValues, Instructions: 99";

fn log(goal_and_requests: &str, record: &str) -> String {
    format!(
        "# {HEADING}\narray a[2] : w32 -> w8 = symbolic\narray b[1] : w32 -> w8 = symbolic
         (query [(Ult 3 (Read w8 1 a)) (Ult (Read w8 0 a) 10) (Ne 0 (Read w8 0 b))] {goal_and_requests})
         #   OK -- Elapsed: 0.002\n{record}"
    )
}

#[test]
fn a_wrong_record_comes_down_to_the_condition_that_it_breaks() {
    let model = |a: &str| format!("#   Solvable: true\n#     a = [{a}]\n#     b = [1]\n");
    for (log, story, constraints, record) in [
        (
            log("false [] [a b]", &model("77,4")),
            "a[0] = 77 breaks the second constraint",
            1,
            "true\n#     a = [77,4]\n",
        ),
        (
            log("(Eq 5 (Read w8 0 a)) [] [a b]", &model("5,4")),
            "a[0] = 5 breaks the demand that the goal be false",
            0,
            "a = [5,4]\n",
        ),
        (
            log("false [(Add w8 1 (Read w8 0 a))]", "#   Result: 42\n"),
            "= 42, which breaks the second constraint",
            1,
            "Result: 42\n",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("log.kquery", log);
        sandbox.expect(1, "kqfuzz check log.kquery");
        let folder = sandbox.expect(0, "ls -d reports/findings/*").stdout;
        let finding = sandbox.json(&format!("{}/finding.json", folder.trim()));
        assert!(finding["actual"].as_str().unwrap().contains(story), "{finding}");
        assert_eq!(finding["origin"], format!("log.kquery:4 ({HEADING})"));
        let minimal = sandbox.read(&format!("{}/minimal.kquery", folder.trim()));
        assert!(
            minimal.starts_with(&format!("# {HEADING}")) && minimal.ends_with(record),
            "{minimal}"
        );
        assert_eq!(
            kquery::parse(&minimal).unwrap()[0].query.parts().constraints.len(),
            constraints
        );
        assert!(sandbox.expect(1, "kqfuzz replay reports/findings").stdout.contains("still fails"));
        sandbox.expect(0, "kqfuzz accept reports/findings/* && kqfuzz check log.kquery");
    }
}

#[test]
fn a_heading_outlives_each_translation() {
    let sandbox = Sandbox::new();
    sandbox.write("log.kquery", log("false", "") + "(query [] true)");
    for command in [
        "simplify log.kquery",
        "convert log.kquery --to infix",
        "convert log.kquery --to kquery --dialect klee",
        "convert log.kquery --to smt2 | kqfuzz convert - --to smt2 | kqfuzz convert - --to kquery",
    ] {
        let output = sandbox.expect(0, &format!("kqfuzz {command}")).stdout;
        assert!(
            output.starts_with(&format!("# {HEADING}\n")) && output.matches(HEADING).count() == 1,
            "{output}"
        );
    }
}
