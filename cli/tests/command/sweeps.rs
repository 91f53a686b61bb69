//! `xl sweep`.

use std::{collections::BTreeSet, thread, time::Duration};

use super::Folder;

const MODEL: &str = "const int SHARE = 1; const int WORK = 0; int n; float drawn;
public void run() { n += 6 / SHARE; drawn = random(0, 1); for (1:WORK) n += 0; }";
const SWEEP: &str = "sweep model.rgg --steps 2 --record n=n --record drawn=drawn";

#[test]
fn each_run_is_that_of_xl_run_and_a_failed_one_is_a_row() {
    let folder = Folder::with(MODEL);
    let outcome = folder.xl(&format!("{SWEEP} --set SHARE=0,3 --seeds 4:5 --csv all.csv"));
    assert!(
        outcome.status == 0
            && outcome.err.contains("2 of 4 runs failed")
            && !folder.has("all.csv.part")
    );
    folder.printed("run model.rgg --steps 2 --record n=n --record drawn=drawn --set SHARE=3 --seed 5 --csv one.csv");
    let (all, one) = (folder.text("all.csv"), folder.text("one.csv"));
    let lines: Vec<&str> = all.lines().collect();
    assert_eq!(
        lines[..2],
        [
            "run,SHARE,seed,step,n,drawn,error",
            "1,0,4,1,,,model.rgg:2:26: ArithmeticException: / by zero"
        ]
    );
    assert_eq!(
        lines[5..],
        one.lines().skip(1).map(|row| format!("4,3,5,{row},")).collect::<Vec<_>>()
    );
    folder.fails(&format!("{SWEEP} --set SHAER=1,2 --csv x.csv"), 1, &["did you mean `SHARE`?"]);
    folder.fails("sweep model.rgg --csv x.csv", 2, &["--record"]);
}

#[test]
fn the_shards_together_are_the_whole_on_any_number_of_threads() {
    let (folder, sweep) =
        (Folder::with(MODEL), format!("{SWEEP} --set SHARE=1:4 --seeds 1,2 --last"));
    folder.printed(&format!("{sweep} --csv all.csv --threads 2"));
    let mut merged = BTreeSet::new();
    for shard in 1..=3 {
        folder.printed(&format!("{sweep} --shard {shard}/3 --csv part.csv --threads 1"));
        merged.extend(folder.text("part.csv").lines().skip(1).map(String::from));
    }
    assert_eq!(Vec::from_iter(merged), folder.text("all.csv").lines().skip(1).collect::<Vec<_>>());
}

#[test]
fn a_killed_sweep_goes_on_without_repeating_a_run() {
    let (folder, sweep) = (
        Folder::with(MODEL),
        format!("{SWEEP} --set WORK=0,10000000 --threads 1 --last --csv t.csv"),
    );
    let mut child = folder.command(&sweep).spawn().unwrap();
    while !folder.has("t.csv.part") || folder.text("t.csv.part").matches('\n').count() < 2 {
        thread::sleep(Duration::from_millis(1));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    // A changed result shows that it is taken from the journal. The last line is torn.
    let journal = folder.text("t.csv.part").replacen("\"12\"", "\"99\"", 1) + "{\"run\":1,\"ro";
    let folder = folder.and("t.csv.part", journal);
    folder.fails(&sweep.replace("--steps 2", "--steps 3"), 1, &["other files or flags"]);
    assert_eq!(folder.xl(&sweep).status, 0);
    let counts: Vec<_> =
        folder.text("t.csv").lines().map(|it| it.split(',').nth(4).unwrap().to_owned()).collect();
    assert_eq!(counts, ["n", "99", "12"]);
}

#[test]
fn a_killed_sweep_starts_anew_if_a_file_that_it_read_has_changed() {
    let model = MODEL.replace("6 / SHARE", "readLines(\"w.txt\").length");
    let folder = Folder::with(&model).and("w.txt", "a");
    let sweep = format!("{SWEEP} --set WORK=0,10000000 --threads 1 --no-jit --last --csv t.csv");
    let mut child = folder.command(&sweep).spawn().unwrap();
    while !folder.has("t.csv.part") || folder.text("t.csv.part").matches('\n').count() < 2 {
        thread::sleep(Duration::from_millis(1));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    let folder = folder.and("w.txt", "a\nb");
    folder.fails(&sweep, 0, &["w.txt` has changed", "starts anew"]);
    assert!(folder.text("t.csv").lines().skip(1).all(|it| it.split(',').nth(4) == Some("4")));
}

#[test]
fn a_flag_replaces_the_scenario_s_values_under_either_name() {
    let scenario = |name: &str| {
        format!(
            r#"Scenario(version: 1, models: [(name: "grass", source: "model.rgg")],
            record: [(name: "n", value: "n")], sweep: (set: {{"{name}": [1, 2]}}))"#
        )
    };
    for (own, flag) in [("grass.SHARE", "SHARE"), ("SHARE", "grass.SHARE")] {
        let folder = Folder::with(MODEL).and("s.ron", scenario(own));
        folder.printed(&format!("sweep s.ron --set {flag}=3,6 --csv t.csv"));
        assert_eq!(
            folder.text("t.csv"),
            format!("run,{flag},seed,step,n,error\n1,3,0,1,2,\n2,6,0,1,1,\n")
        );
        let both = format!("sweep s.ron --set {own}=1 --set {flag}=2 --csv t.csv");
        folder.fails(&both, 2, &["would have no effect"]);
    }
}
