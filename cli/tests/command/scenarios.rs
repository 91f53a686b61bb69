//! Scenarios, tables, exports and snapshots.

use super::{Folder, SHRUB};

const OAK: &str = "const float ANGLE = 20; module Bud; module Leaf extends Parallelogram(0.2, 0.1);
protected void init() [ Axiom ==> Bud; ]
public void grow() [ Bud ==> F(random(0.1, 0.2)) [ RU(ANGLE) Leaf ] RH(137) Bud; ]
public void prune() [ Leaf ==> ; ]";

const STAND: &str = r#"Scenario(
    version: 1,
    seed: 7,
    steps: 6,
    models: [
        (name: "oak", source: "oak.rgg", method: "grow", set: {"ANGLE": 35.0}, place: Scatter(count: 20, radius: 15.0)),
        (name: "elder", source: "elder.rgg", place: At(2.0, 0.0)),
    ],
    timeline: [
        (at: 3, action: Call(model: "oak", method: "prune")),
        (at: 4, action: Set(model: "oak", name: "ANGLE", value: 50.0)),
    ],
    record: [(name: "leaves", model: "oak", value: "count((* Leaf *))")],
)"#;

fn stand(scenario: impl AsRef<[u8]>) -> Folder {
    Folder::with(SHRUB)
        .and("oak.rgg", OAK)
        .and("elder.rgg", "public void run() { println(random(0, 1)); }")
        .and("stand.ron", scenario)
}

#[test]
fn a_scenario_gives_a_row_after_each_step_however_it_was_saved() {
    let windows = STAND.replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [STAND.into(), format!("\u{feff}{windows}").into_bytes(), utf16] {
        let folder = stand(bytes);
        folder.printed("run stand.ron --csv t.csv --summary s.json");
        assert_eq!(folder.text("t.csv"), "step,leaves\n1,20\n2,40\n3,20\n4,40\n5,60\n6,80\n");
        assert_eq!(
            folder.json("s.json")["instances"],
            serde_json::json!({ "elder": 1, "oak": 20 })
        );
    }
}

#[test]
fn a_resumed_run_writes_the_same_bytes_without_its_sources() {
    let folder = stand(STAND);
    let outputs = |name: &str| {
        format!("--csv {name}.csv --export {name}.glb --export {name}.mtg --save {name}.xlsnap")
    };
    let whole = folder.printed(&format!("run stand.ron {}", outputs("whole")));
    let first = folder.printed("run stand.ron --steps 2 --save half.xlsnap");
    let folder = folder.and("oak.rgg", "gone").and("stand.ron", "gone");
    assert_eq!(
        first + &folder.printed(&format!("run half.xlsnap --steps 4 {}", outputs("resumed"))),
        whole
    );
    for ending in ["csv", "glb", "mtg", "xlsnap"] {
        assert!(
            folder.read(&format!("whole.{ending}")) == folder.read(&format!("resumed.{ending}")),
            "{ending}"
        );
    }
    folder.fails("run half.xlsnap --seed 1", 2, &["leave out --seed"]);
    let cut = folder.read("half.xlsnap")[..100].to_vec();
    folder.and("cut.xlsnap", cut).fails("run cut.xlsnap", 1, &["cut.xlsnap", "cut short"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_finishes_the_step_and_saves() {
    use std::{
        io::Read,
        process::{Command, Stdio},
    };
    let folder = Folder::with(
        "int n; public void run() { print(++n + \"<\"); for (1:20000) n += 0; println(n); }",
    );
    let mut command = folder.command("run model.rgg --steps 1000000000 --save s.xlsnap");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 4]).unwrap();
    assert!(
        Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let next = 2 + String::from_utf8(output.stdout).unwrap().lines().count();
    assert_eq!(folder.printed("run s.xlsnap --steps 1"), format!("{next}<{next}\n"));
}

#[test]
fn a_user_s_text_stays_text() {
    let name = r#"=1+1\"];</text><script>\\"#;
    let folder = stand(
        STAND
            .replace("\"leaves\"", &format!("\"{name}\""))
            .replace("\"elder\"", &format!("\"{name}\"")),
    );
    folder.printed("run stand.ron --csv t.csv --plot t.svg --export t.dot --export t.mtg");
    assert!(folder.text("t.csv").starts_with("step,\"'=1+1\"\"];</text><script>\\\"\n"));
    assert!(
        folder.text("t.svg").contains("&lt;script&gt;")
            && !folder.text("t.svg").contains("<script>")
    );
    assert!(folder.text("t.dot").contains(r#"label="=1+1\"];</text><script>\\ 21""#));
    assert!(folder.text("t.mtg").contains("\t'=1+1"));
}

#[test]
fn datasets_become_tables_and_frames_are_numbered() {
    let folder = Folder::with(
        "int n; public void run() { dataset(\"a\").setColumnKey(0, \"square\"); dataset(\"a\").addRow().set(0, ++n, n * n);
            dataset(\"../b c\").addRow().set(1, 0.5); [ ==>> ^ [ F(n) ]; ] }",
    );
    assert_eq!(folder.xl("run model.rgg --steps 4 --csv t.csv --plot t.png --export f-##.obj --export ##.png --size 8 --every 2").status, 0);
    assert_eq!(folder.text("t.csv"), "row,square x,square\n0,1,1\n1,2,4\n2,3,9\n3,4,16\n");
    assert!(
        folder.text("t-___b_c.csv").starts_with("row,column 1,column 2\n0,,0.5\n")
            && folder.read("t.png").starts_with(b"\x89PNG")
    );
    assert_eq!(
        ["00.png", "f-01.obj", "f-02.mtl", "f-04.obj", "04.png"].map(|it| folder.has(it)),
        [true, false, true, true, true]
    );
}

#[test]
fn a_fault_names_its_instance_and_keeps_the_records_so_far() {
    let folder =
        stand(STAND).and("elder.rgg", "int n = 3; public void run() { println(6 / --n); }");
    folder.fails(
        "run stand.ron --csv t.csv",
        1,
        &["elder.rgg:1:", "in step 3, in instance 21, of the model `elder`"],
    );
    assert_eq!(folder.text("t.csv"), "step,leaves\n1,20\n2,40\n");
    folder.fails("run stand.ron --set oak.ANGEL=1", 1, &["did you mean `ANGLE`?"]);
    folder.fails("run stand.ron --csv oak.rgg", 2, &["overwrite"]);
    stand(STAND.replace("\"prune\"", "\"prun\"")).fails(
        "check stand.ron",
        1,
        &["stand.ron:10:52", "did you mean `prune`?"],
    );
}

#[test]
fn a_record_that_cannot_be_meant_is_refused_with_advice() {
    let folder = stand(STAND);
    let fails = |record: &str, status, says: &[&str]| {
        folder.fails(&format!("run stand.ron --csv t.csv --record {record}"), status, says)
    };
    fails("oak.n=(*F*)[length]", 1, &["many values", "`sum(...)`"]);
    fails("a=ANGLE", 1, &["in `elder`", "`oak.a=ANGLE`"]);
    fails("oka.a=1", 1, &["no model `oka`", "did you mean `oak`?"]);
    fails("ANGLE", 2, &["leaves=count("]);
    folder.fails("run stand.ron --record n=1", 0, &["no output shows", "--csv"]);
}

#[test]
fn an_environment_value_that_nothing_reads_is_warned_of() {
    let folder =
        stand(STAND.replace("seed: 7,", r#"environment: {"Temperature": 20, "layer2": 1},"#)).and(
            "elder.rgg",
            r#"int n = 2; public void run() { println(environment("temperature", 9) + environment("layer" + n)); }"#,
        );
    folder.fails("run stand.ron", 0, &["stand.ron:3:", "`Temperature`", "mean `temperature`?"]);
    assert!(!folder.xl("run stand.ron").err.contains("layer2"));
    folder.printed("run meadow --steps 1 --set water=0.2");
}

#[test]
fn a_timeline_entry_that_cannot_be_meant_is_warned_of() {
    let folder = stand(STAND.replace("at: 3,", "at: 3, until: 5,").replace("at: 4,", "at: 7,"));
    let says = ["stand.ron:10:9", "`every: 1`", "stand.ron:11:9", "ends with step 6"];
    folder.fails("check stand.ron", 0, &says);
    folder.fails("run stand.ron", 0, &says);
    assert!(!folder.xl("run stand.ron --steps 7").err.contains("ends with step"));
}

#[test]
fn a_snapshot_says_what_it_cannot_change() {
    let folder = stand(STAND);
    folder.printed("run stand.ron --steps 1 --save s.xlsnap");
    for name in ["light.rays", "oak.place.count"] {
        folder.fails(
            &format!("run s.xlsnap --steps 1 --set {name}=5"),
            1,
            &["a snapshot cannot change"],
        );
    }
}
